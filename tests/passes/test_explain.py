"""--explain, --plot and --scores."""

import json
import shlex
import sys

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.regions.axes import quantile_axis
from tests.support import BKG, SIG, gram, refusal, standardised, write_parquet

QUICK = {"explain": True, "landmarks": 100, "pool": 2000, "permutations": 19}


@pytest.mark.parametrize(
    ("place", "options"),
    [((1.5, -1.0), {}), ((2.0, 2.0), {"permute": "bins"}), ((0.5, 1.0), {"adaptive": True})],
)
def test_a_bump_is_ranked_and_located(rng, place, options):
    x, y = rng.normal(size=(2, 30_000, 10))
    y[:1350, [3, 7]] = rng.normal(place, 0.2, (1350, 2))
    result = two_sample_test(x, y, **QUICK, **options)
    assert set(list(result.importance)[:2]) == {"c3", "c7"}
    assert sum(result.importance.values()) == pytest.approx(1)
    (region, *_) = (region for region in result.regions if region["excess"] == "y")
    assert [region["center"][name] for name in ("c3", "c7")] == pytest.approx(place, abs=0.5)


def test_a_change_of_correlation_names_the_pair(rng):
    x, y = rng.normal(size=(2, 20_000, 6))
    y[:, 4] = 0.25 * y[:, 1] + np.sqrt(1 - 0.25**2) * y[:, 4]
    result = two_sample_test(x, y, **QUICK)
    assert set(list(result.importance)[:2]) == set(result.regions[0]["bounds"]) == {"c1", "c4"}


def test_two_bumps_are_two_regions(rng):
    x, y = rng.normal(size=(2, 30_000, 3))
    y[:500, :2], y[500:900, :2] = rng.normal(1.5, 0.1, (500, 2)), rng.normal(-1, 0.1, (400, 2))
    regions = two_sample_test(x, y, **QUICK).regions
    assert [r["center"]["c0"] for r in regions] == pytest.approx([1.5, -1], abs=0.2)


@pytest.fixture
def table(here, rng):
    label = rng.random(6000) < 0.4
    columns = {
        "E [GeV]": (1e5 + rng.standard_cauchy(6000) + label).astype(np.float32),
        "n": rng.poisson(2 + label),
        "iso": np.where(
            rng.random(6000) < 0.05, np.nan, rng.random(6000) * rng.integers(2, size=6000)
        ),
        "w": rng.uniform(0.5, 2, 6000),
        "label": label,
    }
    return write_parquet("t.pq", columns)


@pytest.mark.parametrize(
    "extra", ["-x w", "--weight w", "-x w --adaptive --where 'n < 2 or iso > 0'"]
)
def test_the_printed_cut_selects_exactly_the_counts(cli, table, extra):
    command = ["test", table, "--split-by", "label", "--landmarks", 24, *shlex.split(extra)]
    plain = json.loads(cli(*command, "--json").stdout)
    explained = json.loads(cli(*command, "--json", "--explain", "--scores", "s.csv").stdout)
    assert explained | {"importance": None, "regions": None} == plain
    lines = cli(*command, "--explain").stdout.splitlines()
    cuts = [shlex.split(line) for line in lines if line.lstrip().startswith("--where")]
    assert len(cuts) == len(explained["regions"]) > 0
    for cut, region in zip(cuts, explained["regions"], strict=True):
        inside = json.loads(cli(*command, *cut, "--json").stdout)
        assert (inside["n_x"], inside["n_y"]) == (region["count_x"], region["count_y"])


def test_a_difference_in_weights_alone_is_located(rng):
    x, y = rng.normal(size=(2, 20_000, 3))
    weights = np.where(np.abs(y[:, 2] - 1) < 0.3, 3.0, 2.0)
    region = two_sample_test(x, y, weight_y=weights, **QUICK).regions[0]
    assert region["center"] == pytest.approx({"c2": 1}, abs=0.2)
    assert region["weighted_y"] > 1.25 * region["expected_y"]


@pytest.mark.parametrize(
    ("name", "read"), [("s.parquet", pq.read_table), ("s.csv", pyarrow.csv.read_csv)]
)
def test_scores_are_the_witness_of_each_row_used(here, rng, name, read):
    x, y = rng.normal(size=(60, 2)), rng.normal(1, size=(40, 2))
    holed = np.insert(x, 5, np.nan, axis=0)
    files = [write_parquet("a", holed[:30]), write_parquet("b", holed[30:])]
    result = two_sample_test(files, write_parquet("c", y), scores=name)
    scores = read(name).to_pydict()
    assert scores["sample"] == ["x"] * 60 + ["y"] * 40
    assert scores["file"] == ["a"] * 29 + ["b"] * 31 + ["c"] * 40
    assert scores["row"] == [*range(5), *range(6, 30), *range(31), *range(40)]
    kernel = gram(standardised(x, y), standardised(x, y), result.bandwidth)
    witness = kernel[:, 60:].mean(axis=1) - kernel[:, :60].mean(axis=1)
    assert scores["score"] == pytest.approx(witness, abs=1e-4)


def test_adaptive_scores_single_out_the_signal(here, rng):
    x, y = rng.normal(size=(2, 5000, 2))
    y[:150] = rng.normal(1, 0.1, (150, 2))
    two_sample_test(x, y, adaptive=True, scores="s.pq")
    scores = pq.read_table("s.pq")["score"].to_numpy()[5000:]
    assert np.median(scores[:150]) > np.quantile(scores[150:], 0.95)


@given(st.lists(st.floats(-1e9, 1e9, width=32), min_size=2, max_size=80).filter(np.ptp))
def test_edges_rise_and_enclose_any_column(values):
    axis = quantile_axis(0, np.array(values)[:, None], min(values), max(values))
    assert len(axis) >= 2
    assert (np.diff(axis.edges) > 0).all()
    assert axis.edges[0] <= min(values) < max(values) < axis.edges[-1]


@pytest.mark.parametrize(
    ("suffix", "magic", "columns"),
    [("png", b"\x89PNG", 1), ("pdf", b"%PDF", 1), ("svg", b"<?xml", 30)],
)
def test_plots(here, rng, suffix, magic, columns):
    names = [f"$a_{{{index}[/b]$ " * 9 for index in range(columns)]
    x, y = ({name: rng.standard_cauchy(300) + shift for name in names} for shift in (0, 5))
    two_sample_test(x, y, plot=here / f"p.{suffix}")
    assert (here / f"p.{suffix}").read_bytes().startswith(magic)


def test_without_a_rejection_it_warns_of_noise(cli):
    text = " ".join(
        cli(
            "test", BKG, BKG, "-c", "mass", "--landmarks", 8, "--explain", "--plot", "p.png"
        ).stdout.split()
    )
    assert "are not p-values" in text
    assert "may be noise" in text


def test_bad_outputs_are_refused_before_any_reading(here, monkeypatch):
    assert "does not exist" in refusal(two_sample_test, "absent", "absent", plot="no/p.png")
    assert ".svg" in refusal(two_sample_test, "absent", "absent", plot="p.gif")
    assert "is an input" in refusal(two_sample_test, BKG, SIG, scores=SIG)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "nysmmd[plot]" in refusal(two_sample_test, "absent", "absent", plot="p.png")


def test_one_wide_column_among_many_is_searched(rng):
    x, y = rng.normal(size=(2, 1000, 200))
    y[:, 123] *= 2
    assert "c123" in two_sample_test(x, y, **QUICK).regions[0]["bounds"]
