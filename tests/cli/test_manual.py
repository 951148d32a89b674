"""The README's commands run, and the manual's tables follow from the code."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from nysmmd_cli.config.exclusions import EXCLUSIONS
from tests.support import NYSMMD, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = re.findall(r"^(?:\$ )?(nysmmd .*?(?:\\\n.*?)*)(?:  +#.*)?$", PAGES[0].read_text(), re.M)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_of_the_readme_runs_without_a_warning(here, command):
    shutil.copytree(ROOT / "sample_data", "sample_data")
    script = f'nysmmd() {{ "{sys.executable}" -m nysmmd_cli "$@"; }}; {command}'
    run = subprocess.run(["bash", "-c", script], capture_output=True, text=True)
    assert (run.returncode, "Warning" in run.stderr) == (0, False), run.stderr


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
    assert titles[:6] == [
        "Columns and rows",
        "The test",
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


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert Path(page.parent, target).exists(), (page.name, target)
