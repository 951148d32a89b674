"""nysmmd power."""

import json
import sys

import numpy as np
import pytest
from scipy import stats

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.config.study import Cell
from nysmmd_cli.runners.power import _draw
from nysmmd_cli.stats.basics.intervals import wilson_interval
from nysmmd_cli.stats.summaries.pool import Pool
from tests.support import assert_rate, write_parquet


@pytest.fixture
def study(cli, rng):
    write_parquet("bkg", {"a": np.sort(rng.normal(size=20_000))})
    write_parquet("sig", {"a": rng.normal(3, size=5000)})
    return lambda line: json.loads(cli("power", *line.split(), "--json").stdout)


@pytest.mark.parametrize("successes", [0, 7, 40])
def test_wilson_against_scipy(successes):
    expected = stats.binomtest(successes, 40).proportion_ci(method="wilson")
    assert wilson_interval(successes, 40) == pytest.approx(tuple(expected))


def test_a_repeat_uses_no_row_twice(rng):
    def pool(rows):
        return Pool(rows.astype(np.uint64), rows[:, None], rows, rows >= 100, rows)

    x, y = _draw([pool(np.arange(17)), pool(np.arange(100, 103))], Cell(Settings(), 10, 0.3), rng)
    assert (len(x), x.is_y.sum(), y.is_y.sum()) == (10, 0, 3)
    assert len({*x.places, *y.places}) == 20


def test_with_no_signal_it_measures_the_level_even_of_a_sorted_file(study):
    document = study("bkg --size 40 --repeats 100")
    (line,) = document["results"]
    assert_rate(round(100 * line["power"]), 100, 0.05)
    assert line["low"] < line["power"] < line["high"]
    assert (line["mix"], line["landmarks"], document["warnings"]) == (0, 80, [])


def test_lists_give_a_table_and_a_plot(study, here):
    lists = "--mix 0.02,0.6 --method nystrom,rff,exact --landmarks 8,16"
    lines = study(f"bkg sig --size 50 {lists} --repeats 15 --plot p.svg")["results"]
    assert len(lines) == 10
    assert all((line["power"] > 0.7) == (line["mix"] == 0.6) for line in lines)
    assert "Share of signal" in (here / "p.svg").read_text()


def test_threads_do_not_change_it(study):
    one, three = (
        study(f"bkg sig --size 30,60 --mix 0.2 --repeats 30 --threads {n}")["results"]
        for n in (1, 3)
    )
    assert [line["power"] for line in one] == [line["power"] for line in three]


def test_the_report_names_the_test_and_the_weights(cli, rng):
    table = write_parquet("t", {"a": rng.normal(size=900), "w": rng.uniform(1, 2, 900)})
    text = cli("power", table, "--size", 200, "--repeats", 2, "--scan", "--weight-x", "w").stdout
    assert "Test          --scan\nWeights       w in the background\n" in text
    text = cli("power", table, "--size", 50, "--repeats", 1, "-c", "a", "--tolerance", 0.05).stdout
    assert "Test          --tolerance 5%\n" in text


def test_split_by_and_shared_rows(cli, rng):
    write_parquet("t", {"a": np.arange(200.0) / 7, "k": np.arange(200) >= 100})
    outcome = cli("power", "t", "--split-by", "k", "--size", 50, "--repeats", 30)
    assert "1.000" in outcome.stdout
    assert "too narrow" in outcome.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("bkg --size 10001", "bkg: has 20,000 usable rows"),
        ("bkg sig --size 6000", "sig: has 5,000 usable rows"),
        ("bkg --size 10 --mix 0.5", "needs a signal"),
        ("bkg sig --size 10 --mix 0.01", "no row at all"),
        ("bkg sig --size 10 --mix nan", "from 0 to 1"),
        ("bkg --size 10,x", "comma list"),
        ("bkg --size 10 --method exact --landmarks 4", "means nothing"),
        ("bkg --size 10 --method magic", "nystrom or rff"),
        ("bkg --size 10 --plot p.gif", ".png"),
        ("bkg --size 10 --plot p.png", "nysmmd[plot]"),
    ],
)
def test_refusals(study, cli, line, words, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert words in cli("power", *line.split(), status=2).stderr
