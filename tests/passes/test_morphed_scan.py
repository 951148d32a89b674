"""--scan with --systematics."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from benchmarks.levels import peaks
from nysmmd_cli import two_sample_test
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.inputs.rows.blending import Blend
from nysmmd_cli.passes.nuisances import row_fit
from nysmmd_cli.stats.nuisances import row_fit as fitting
from tests.support import assert_same_result, refusal, write_parquet

QUICK = {"scan": True, "landmarks": 4, "sampler": "uniform", "permutations": 39, "threads": 1}
OWN_FILE = QUICK | {"systematics": "s.toml"}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(here):
    pass


def pulls_of(result):
    return np.array([[each["pull"], each["error"]] for each in result.nuisances]).T


@pytest.mark.parametrize("in_memory", [30_000, 4000])
def test_the_same_rows_moved_by_known_pulls_give_them_back(monkeypatch, in_memory):
    """The peak has moved by twice its width, and rows have crossed the cut."""
    monkeypatch.setattr(row_fit, "_ROWS_IN_MEMORY", in_memory)
    # Under the prior of 3%, pt is rightly pulled only part of the way, so the rows do not coincide.
    wider = peaks.SYSTEMATICS.replace("1.03 * pt", "1.09 * pt").replace("0.97 * pt", "0.91 * pt")
    Path("peaks.toml").write_text(wider)
    moves = np.array([-2, 1, 1.5, 0])
    truth = moves / [1, 1, 3, 1]
    x, y = (peaks.events(np.random.default_rng(0), 8000, own) for own in (0 * moves, moves))
    result = two_sample_test(x, y, pool=in_memory, **QUICK, **peaks.OPTIONS)
    pulls, errors = pulls_of(result)
    assert (np.abs(pulls - truth) < errors).all() and (errors < 0.8).all()
    assert pulls[0] == pytest.approx(-2, abs=0.02)
    assert result.residual_p_value > 0.9
    assert result.column_p_values["mass"] > 0.9  # in pt, the prior leaves part of the move


def test_the_error_of_a_scale_is_that_of_its_likelihood(rng):
    """A Gaussian's mean is known to 1/√n, so a shift of 0.2 to 5·√(2/n)."""
    Path("s.toml").write_text("[a]\nup.define = 'c0 = c0 + 0.2'")
    (_,), (error,) = pulls_of(two_sample_test(*rng.normal(size=(2, 5000)), **OWN_FILE))
    assert error == pytest.approx((1 + 0.2**2 * 5000 / 2) ** -0.5, rel=0.1)


def test_lists_are_moved_before_what_is_made_of_them(rng):
    Path("s.toml").write_text("[jes]\nup.define = 'jets = 1.1 * jets'")
    lengths = rng.poisson(3, 3000)
    offsets, pt = np.append(0, lengths.cumsum()), rng.exponential(40, lengths.sum())
    x, y = (pa.table({"jets": pa.ListArray.from_arrays(offsets, f * pt)}) for f in (1, 1.15))
    define = {"ht": "sum(jets[jets > 30])", "n": "count(jets > 30)"}
    result = two_sample_test(x, y, define=define, columns="ht,n", where="n >= 3", **OWN_FILE)
    assert result.nuisances[0]["pull"] == pytest.approx(1.5, abs=0.3)
    assert result.residual_p_value > 0.9


def test_a_bump_is_found_under_the_nuisances_and_a_far_pull_is_a_finding(rng):
    x, y, options = peaks.drawn(rng, (4, 0, 0, 0), factor=0.3, bump=0.03)
    bump, *_, pull = two_sample_test(x, y, **QUICK, **options).findings
    assert bump["bounds"]["mass"] == pytest.approx([123, 127], abs=2.5)
    assert (pull["view"], pull["local_z"]) == ("pull", pytest.approx(4, abs=0.2))
    assert pull["description"].startswith("the nuisance mass_scale, pulled to +4")


def test_a_yield_that_the_fit_explains_is_no_difference(rng):
    Path("s.toml").write_text("[a]\nup.define = 'c0 = c0 + 0.2'")
    x = rng.normal(size=8000)
    result = two_sample_test(x, x + 0.3, where="c0 > 0", yields=True, **OWN_FILE)
    assert result.yields["x"] == pytest.approx(np.count_nonzero(x > 0))
    assert result.yields["ratio"] > 1.2 and result.yields["p_value"] > 0.5


def test_a_narrow_relation_of_two_angles_pins_the_pull(rng):
    """Their difference has a width of 0.05 in the pull, so its mean is known to 0.05·√(2/n)."""
    Path("s.toml").write_text("[a]\nup.define = 'c0 = c0 + 0.02'")
    first = rng.uniform(-np.pi, np.pi, 2000)
    second = (first + rng.normal(np.pi, 0.001, 2000) + np.pi) % (2 * np.pi) - np.pi
    x = np.column_stack([first, second, rng.normal(size=2000)])
    (pull,), (error,) = pulls_of(two_sample_test(x, x + np.array([0.014, 0, 0]), **OWN_FILE))
    assert pull == pytest.approx(0.7, abs=0.003) and error < 2 * 0.05 * (2 / 2000) ** 0.5


def test_rows_that_cross_a_narrow_window_are_kept_for_the_fit(rng):
    Path("s.toml").write_text("[a]\nup.define = 'c0 = c0 + 0.5'")
    x = rng.normal(size=(10_000, 2))
    result = two_sample_test(x, x, where="c0 > 0 and c0 < 0.1", **OWN_FILE)
    assert result.residual_p_value > 0.5


def test_a_row_takes_a_parabola_and_a_whole_number_takes_steps():
    places, blend = np.arange(4000), Blend((0.375, -0.125), (0.5, 0))  # at ν = 0.5
    ones = np.ones(4000)
    assert blend.column(1.5 * ones, {0: 4.5 * ones, 1: 0.5 * ones}, places) == pytest.approx(2.75)
    stepped = blend.column(2 * ones, {0: 3 * ones, 1: 1 * ones}, places)
    assert (set(stepped), stepped.mean()) == ({2, 3}, pytest.approx(2.5, abs=0.03))
    lists = (Lists.of_rows([[1.5, 2.5], [], [own]]) for own in (3.5, np.nan))
    assert blend.column(next(lists), {0: next(lists)}, places[:3]).values.tolist() == [
        1.5,
        2.5,
        3.5,
    ]


def test_a_fit_that_does_not_converge_gives_no_p_value(rng, monkeypatch):
    monkeypatch.setattr(fitting, "_STEPS_PER_SLOPE", 0)
    x, y, options = peaks.drawn(rng, (1, 0, 0, 0), factor=0.05)
    assert "peaks.toml: the fit did not converge" in refusal(
        two_sample_test, x, y, **QUICK, **options
    )


@pytest.mark.parametrize(
    ("side", "options", "words"),
    [
        ("sample = 'other'", {}, "[a] up.sample: --scan moves each row"),
        ("define = 'ptt = 2 * pt'", {}, "Did you mean pt"),
        ("define = 'pt = 2 * pt'", {"split_by": "k"}, "in place of --split-by"),
    ],
)
def test_refusals(rng, side, options, words):
    Path("s.toml").write_text(f"[a]\nup.{side}")
    tables = [{"pt": rng.random(50), "k": np.arange(50) % 2} for _ in range(2 - len(options))]
    assert words in refusal(two_sample_test, *tables, **OWN_FILE, **options)


def test_threads_shards_resuming_and_the_plot(cli, rng):
    x, y, _ = peaks.drawn(rng, factor=0.05)
    command = [write_parquet("x", x), write_parquet("y", y), "-c", "pt,mass", "--where", "pt > 25"]
    command += ["--scan", "--systematics", "peaks.toml", "--landmarks", 4, "--permutations", 39]
    expected = json.loads(cli("test", *command, "--json", "--threads", 1, "--work-dir", "e").stdout)
    cli("plan", *command, "--shards", 2, "--work-dir", "d", "--threads", 2)
    for shard in range(2):
        cli("accumulate", "d", "--shard", shard)
    for again in (("combine", "d", "--plot", "p.svg"), ("test", *command, "--work-dir", "e")):
        found = json.loads(cli(*again, "--json").stdout)
        assert_same_result(found, expected)
        assert found["nuisances"] == expected["nuisances"]
    assert all(words in Path("p.svg").read_text() for words in ("Nuisances", "X, before"))
