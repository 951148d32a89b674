"""nysmmd monitor."""

import json
from pathlib import Path

import numpy as np
import pytest

from benchmarks.levels.runs import FAULTS, good_run, joined
from nysmmd_cli import monitor
from nysmmd_cli.runners.monitor import saved
from tests.support import ROOT, refusal, write_parquet

STORED = ROOT / "tests/stored/reference-1"


@pytest.fixture(scope="module")
def good():
    rng = np.random.default_rng(0)
    return joined([good_run(rng, 1500) for _ in range(12)])


@pytest.fixture
def files(here, rng, good):
    for name, fault in FAULTS.items():
        write_parquet(f"new/{name}.parquet", joined([fault(good_run(rng, 2000), rng)]))
    return write_parquet("good.parquet", good)


def test_each_fault_is_named_and_its_cut_selects_the_share_told(rng, good):
    runs = [fault(good_run(rng, 3000), rng) for fault in FAULTS.values()]
    _, *faulty = found = monitor(good, joined(runs), run_by="run").samples
    assert [(run.name, run.reject) for run in found] == [("0", False), *((n, True) for n in "123")]
    assert [run.findings[0].columns for run in faulty] == [["eta", "phi"], ["pt"], ["phi"]]
    finding, phi = faulty[2].findings[0], runs[3]["phi"]
    low, high = finding.bounds["phi"]
    assert finding.value == pytest.approx(np.mean((low <= phi) & (phi < high)))
    assert finding.value > finding.good_range[1]
    assert min(faulty[1].column_p_values, key=faulty[1].column_p_values.get) == "pt"
    assert faulty[1].means["pt"] == pytest.approx(runs[2]["pt"].mean())


def test_with_no_sample_the_odd_run_is_found_among_its_own(good):
    odd = good | {"eta": good["eta"] + 0.3 * (good["run"] == 7)}
    runs = monitor(odd, run_by="run").samples
    worst = min(runs, key=lambda run: run.p_value)
    assert (len(runs), worst.name, worst.family_p_value < 0.05) == (12, "7", True)
    assert worst.findings[0].description.startswith("the mean of eta is 0.")


@pytest.mark.parametrize("count", [3, 5])
def test_an_odd_run_does_not_hide_among_a_few(good, count):
    few = {name: good[name][good["run"] < count] for name in ("run", "eta")}
    few["eta"] = few["eta"] + 3 * (few["run"] == 0)
    odd, *others = monitor(few, run_by="run").samples
    assert odd.p_value < 1e-3 < min(run.p_value for run in others)


def test_a_value_that_no_good_run_has_is_seen(rng, good):
    new = joined([good_run(rng, 1500)]) | {"flag": np.arange(1500) % 10 == 0}
    (run,) = monitor(good | {"flag": 0 * good["run"]}, new, run_by="run").samples
    assert (run.reject, run.findings[0].columns, run.findings[0].value) == (True, ["flag"], 0.1)


def test_weights_count(rng, good):
    new = joined([good_run(rng, 8000)])
    new["eta"] += 0.6  # which these weights undo
    new["w"] = np.exp(-0.6 * new["eta"] / 1.2**2)
    options = {"run_by": "run", "columns": "eta"}
    (plain,) = monitor(good, new, **options).samples
    (weighted,) = monitor(good, new, weight_x="exp(sin(phi))", weight_y="w", **options).samples
    assert plain.p_value < 1e-3 < weighted.p_value


def test_a_saved_reference_gives_the_same(cli, files):
    options = [
        "--run-by",
        "run",
        "--define",
        "p = pt * cosh(eta)",
        "--where",
        "pt > 22",
        "-x",
        "iso",
    ]
    direct = cli("monitor", files, "new/scale.parquet", *options, "--save", "r", "--json").stdout
    Path(files).unlink()
    assert cli("monitor", "r", "new/scale.parquet", "--json", "--threads", 2).stdout == direct
    lines = cli("monitor", "r", "new", "--run-by", "file", "--fail-on-reject", status=3).stdout
    assert "new/hot-strip.parquet" in lines and "FLAGGED" in lines
    assert "another --where" in cli("monitor", "r", "new", "--where", "pt > 1", status=2).stderr
    assert "is an input" in cli("monitor", "r", "new", "--save", "r", status=2).stderr
    content = Path("r").read_bytes()
    for damaged in (content[:-9], content[:999] + b"?" + content[1000:]):
        Path("r").write_bytes(damaged)
        assert "is damaged" in cli("monitor", "r", "new", status=2).stderr


def test_bad_and_small_runs_do_not_cost_the_others(cli, files, rng):
    Path("new/broken.parquet").write_bytes(Path(files).read_bytes()[:999])
    write_parquet("new/lacking.parquet", {"pt": [1.0]})
    write_parquet("new/small.parquet", good_run(rng, 9))
    write_parquet("new/text.parquet", good_run(rng, 2) | {"pt": ["high", "low"]})
    cli("monitor", files, "--run-by", "run", "--save", "r")
    printed = cli("monitor", "r", "new", "absent", "--run-by", "file", "--json", status=2).stdout
    runs = {Path(run["name"]).stem: run for run in json.loads(printed)["samples"]}
    assert {n for n, run in runs.items() if run["error"]} == {"broken", "lacking", "text", "absent"}
    assert "no column eta" in runs["lacking"]["error"]
    assert (runs["small"]["status"], runs["small"]["reject"]) == ("too small", None)
    assert runs["scale"]["reject"]


def test_references_that_say_little(good):
    few = {name: column[good["run"] < 2] for name, column in good.items()}
    assert "needs at least 3" in refusal(monitor, few, run_by="run")
    assert "or --run-by" in refusal(monitor, few)
    for run_by, code in (("run", "few_reference_runs"), (None, "no_drift")):
        result = monitor(few, few, run_by=run_by, columns="pt")
        assert [notice["code"] for notice in result.warnings] == [code]


def test_a_stored_reference_of_format_1_still_opens(monkeypatch):
    """Never write it again: it stands for what users have on disk."""
    (run,) = monitor(STORED / "reference.nys", STORED / "new.csv").samples
    (expected,) = json.loads((STORED / "result.json").read_text())["samples"]
    assert run.p_value == pytest.approx(expected["p_value"], rel=1e-3)
    assert run.findings[0].description == expected["findings"][0]["description"]
    monkeypatch.setattr(saved, "FORMAT_VERSION", 0)
    assert "Upgrade" in refusal(monitor, STORED / "reference.nys", STORED / "new.csv")


def test_cells_and_words_that_no_good_run_has_are_named(rng, good):
    def with_words(runs):
        return runs | {"kind": rng.choice(["e", "mu"], len(runs["run"]))}

    reference, new = with_words(good), with_words(joined([good_run(rng, 1000)] * 2))
    new["pt"][:300], new["kind"][1000:1300] = np.nan, "x"
    options = {"run_by": "run", "columns": "pt,kind"}
    gaps, words = (
        r.findings[0] for r in monitor(reference, new, missing="test", **options).samples
    )
    assert (gaps.cut.startswith("(missing(pt) or"), gaps.value) == (True, pytest.approx(0.3))
    assert (words.cut, words.value) == ('kind != "e" and kind != "mu"', pytest.approx(0.3))
    (dropped,) = monitor(reference, new, **options).warnings
    assert (dropped["code"], "15% of" in dropped["message"]) == ("many_dropped", True)


def test_a_run_in_two_samples_is_told_apart(rng, good):
    new = joined([good_run(rng, 500)])
    result = monitor(good, new, new, run_by="run", columns="pt")
    assert [run.name for run in result.samples] == ["0 in sample 1", "0 in sample 2"]


def test_uneven_weights_are_refused_unless_the_reference_shows_their_noise(here, good):
    for options in ({"weight": "exp(eta)", "save": "r"}, {"weight_y": "exp(eta)", "run_by": "run"}):
        assert "lacks 8 runs with uneven" in refusal(monitor, good, good, columns="pt", **options)
    assert not Path("r").exists()


def test_a_shift_is_not_told_as_a_width_and_no_finding_quotes_a_usual_figure(rng):
    def runs(shift):
        x, tail = rng.normal(shift, size=(2, 4000))
        return {"run": np.arange(4000) // 100, "x": x, "tail": np.exp(3 * tail)}

    reference, new = runs(0), runs(1)
    shifts, tails = (
        [run.findings[0] for run in monitor(reference, new, run_by="run", columns=name).samples]
        for name in ("x", "tail")
    )
    assert "spread" not in {finding.view for finding in shifts}
    assert not [f for f in shifts + tails if f.good_range[0] <= f.value <= f.good_range[1]]


def test_fail_on_reject_does_not_pass_when_nothing_was_judged(cli, files, rng):
    command = ["monitor", files, write_parquet("small.parquet", joined([good_run(rng, 9)]))]
    assert "too small" in cli(*command, "--run-by", "run").stdout
    done = cli(*command, "--run-by", "run", "--fail-on-reject", status=2)
    assert "no run was judged" in done.stderr


def test_warnings_advise_no_option_that_monitor_lacks(rng):
    table = {"label": np.arange(200) % 2, "x": np.append(rng.normal(size=190), [-999] * 10)}
    told = {notice["code"]: notice["message"] for notice in monitor(table, table).warnings}
    assert told["label_column"].endswith("measurement. Leave it out with -x label")
    assert told["sentinel"].endswith("with --na -999.")


def test_options_that_would_do_nothing_are_refused(good):
    stored = STORED / "reference.nys"
    assert "--where-y is for new" in refusal(monitor, good, run_by="run", where_y="pt > 1")
    assert "--run-by: no column" in refusal(monitor, good, run_by="fill")
    assert "takes one column" in refusal(monitor, good, run_by="run,iso")
    assert "Add -x iso" in refusal(monitor, good, good, run_by="run", weight_y="iso")
    assert "--run-by is for new" in refusal(monitor, stored, run_by="file")
    assert "is for text" in refusal(monitor, stored, good, delimiter=";")
    assert "matches no file" in refusal(monitor, stored, STORED / "new.csv", file_weight="x=2")
