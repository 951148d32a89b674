"""The manual's commands print what it shows, and its tables follow from the code."""

import doctest
import re
import shlex
import shutil
import subprocess
from decimal import Decimal

import pytest

from nysmmd_cli.cli.main import main
from nysmmd_cli.config.exclusions import EXCLUSIONS
from tests.support import NYSMMD, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
DECIMAL = re.compile(r"(\d+\.\d+(?:e-\d+)?)")
# Another CPU rounds differently, which can move a p-value by one permutation.
ROUNDING = 0.02


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def examples():
    """Each command of the manual: its page, its arguments, and the output shown, if any."""
    for page in PAGES:
        for block in blocks(page, "sh"):
            for command in re.findall(r"^nysmmd (.*)", block.replace("\\\n", ""), re.M):
                yield page, shlex.split(command, comments=True), "..."
        for block in blocks(page, "console"):
            for example in re.split(r"^\$ nysmmd ", block.replace("\\\n", ""), flags=re.M)[1:]:
                command, _, shown = example.partition("\n")
                yield page, shlex.split(command), shown


ON_SAMPLE_DATA, ON_OTHER_FILES = [], []
for page, arguments, shown in examples():
    cases = ON_SAMPLE_DATA if arguments[1].startswith("sample_data/") else ON_OTHER_FILES
    cases.append(pytest.param(arguments, shown, id=f"{page.stem}-{len(cases)}"))


def is_shown_by(shown, printed):
    """In `shown`, three dots stand for any text, and decimals may differ by rounding."""
    pattern = re.escape(DECIMAL.sub("\0", shown.strip()))
    pattern = pattern.replace(re.escape("..."), ".*?").replace("\0", DECIMAL.pattern)
    match = re.fullmatch(pattern, printed.strip(), re.S)
    return bool(match) and all(map(is_close, DECIMAL.findall(shown), match.groups()))


def is_close(shown, printed):
    last_place = 10.0 ** Decimal(shown).as_tuple().exponent
    return float(printed) == pytest.approx(float(shown), rel=ROUNDING, abs=1.01 * last_place)


@pytest.fixture
def sample_data(here):
    shutil.copytree(ROOT / "sample_data", "sample_data")


@pytest.mark.parametrize(("arguments", "shown"), ON_SAMPLE_DATA)
def test_a_command_prints_what_is_shown_and_no_warning(cli, sample_data, arguments, shown):
    run = cli(*arguments)
    is_unthinned = any("chain_a" in word for word in arguments) and "--thin" not in arguments
    assert ("Warning" in run.stderr) == is_unthinned
    assert is_shown_by(shown, run.stdout), run.stdout


@pytest.mark.parametrize(("arguments", "shown"), ON_OTHER_FILES)
def test_a_command_for_the_readers_own_files_parses_and_shows_no_output(arguments, shown):
    name, *words = arguments
    # Click keeps the help option of the first context, so it must have the usual names.
    main.commands[name].make_context(name, words, **main.context_settings)
    assert shown == "..."


@pytest.mark.parametrize(
    ("shown", "is_right"),
    [
        ("...\np = 0.501 in 20 rows\n...", True),
        ("...\np = 0.550 in 20 rows\n...", False),
        ("...\np = 0.500 in 21 rows\n...", False),
        ("...\np < 0.500 in 20 rows\n...", False),
        ("...\np = 0.500 in 20 rows", False),
    ],
)
def test_only_rounding_and_marked_gaps_may_differ(shown, is_right):
    assert is_shown_by(shown, "first\np = 0.500 in 20 rows\nlast\n") == is_right


def test_the_python_page_gives_what_it_shows(sample_data):
    session = "\n".join(blocks(ROOT / "docs/python.md", "pycon"))
    test = doctest.DocTestParser().get_doctest(session, {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert (failed, attempted) == (0, session.count(">>> "))


def test_no_summary_of_a_command_is_cut_off(cli):
    summaries = cli("--help").stdout.partition("Commands:")[2]
    assert (summaries.count(".\n"), "..." in summaries) == (len(main.commands), False)


def test_the_manual_lists_the_options_that_exclude_each_other():
    def spelled(option):
        return f"`{option}`" if option.startswith("-") else option

    rows = [f"| {spelled(k)} | {', '.join(map(spelled, v))} |" for k, v in EXCLUSIONS.items()]
    assert "\n".join(["| --- | --- |", *rows, "", ""]) in (ROOT / "docs/usage.md").read_text()


def test_every_warning_is_raised_in_checks_and_is_in_the_manual():
    manual = (ROOT / "docs/output.md").read_text()
    for path in (ROOT / "nysmmd_cli").rglob("*.py"):
        for code in re.findall(r'code="(\w+)"', path.read_text()):
            assert (path.parent.name, f"`{code}`" in manual) == ("checks", True), code


def test_help_is_grouped_and_ends_with_examples(cli):
    text = cli("test", "-h").stdout
    titles = re.findall(r"^(\w.*):$", text, re.M)
    assert titles[:7] == [
        "Columns and rows",
        "The test",
        "Rows that are not independent",
        "Weights",
        "Where they differ",
        "Output",
        "Running",
    ]
    assert text.partition("Examples:")[2].count("nysmmd test") == 3


@pytest.mark.parametrize(("words", "reply"), [("--ada", "plain,--adaptive"), ("x", "file,x")])
def test_the_shell_completes_options_and_files(words, reply):
    asked = {"_NYSMMD_COMPLETE": "bash_complete", "COMP_WORDS": f"nysmmd test {words}"}
    run = subprocess.run(NYSMMD, env=asked | {"COMP_CWORD": "2"}, capture_output=True, text=True)
    assert run.stdout.strip() == reply


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)
