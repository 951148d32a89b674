"""Tight regions, ratios and distances, against counts of the rows and against SciPy."""

import re

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy import stats
from scipy.spatial.distance import jensenshannon

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.regions.significance import RegionTally
from nysmmd_cli.stats.scan.sizes.ratios import ratio_in
from tests.support import ROOT

ROWS = 4000


def scan(x, y, **options):
    return two_sample_test(x, y, scan=True, landmarks=8, permutations=39, **options)


def tally(in_x, in_y, n_x, n_y):
    return RegionTally(np.tile([in_x, in_y], (3, 1)) * 1.0, np.tile([n_x, n_y], (3, 1)) * 1.0)


def test_the_resonance_is_a_window_in_mass_with_exact_counts():
    paths = [ROOT / "sample_data" / name for name in ("bkg.parquet", "sig.parquet")]
    first = scan(*paths, columns=["mass", "met"]).findings[0]
    assert first["columns"] == list(first["bounds"]) == ["mass"]
    low, high = first["bounds"]["mass"]
    assert 230 < low < 250 < high < 270
    masses = [pq.read_table(path)["mass"].to_numpy() for path in paths]
    in_x, in_y = (int(((low <= mass) & (mass < high)).sum()) for mass in masses)
    assert (first["count_x"], first["count_y"]) == (in_x, in_y)
    assert first["ratio"] == pytest.approx(2 * in_y / in_x)
    local_p = stats.hypergeom.sf(in_y - 1, 30_000, 10_000, in_x + in_y)
    assert local_p < first["global_p"] < 1e-30


def test_an_oblong_patch_keeps_both_columns_and_sheds_the_rest_of_its_square():
    counts = np.full((2, 8, 8), 300)
    counts[1, 3:5, 4:6] += [150, 15]  # the faint half makes the square the strongest box
    points = np.indices((8, 8)).reshape(2, -1).T
    first = scan(*(points.repeat(own.ravel(), axis=0) for own in counts)).findings[0]
    assert (first["view"], first["count_x"], first["count_y"]) == ("box", 600, 900)
    assert np.ceil(list(first["bounds"].values())).tolist() == [[3, 5], [4, 5]]


def test_a_window_shrinks_to_the_spike_in_it():
    x = np.linspace(0, 1, 2 * ROWS)
    first = scan(x, np.append(x, np.full(70, 0.3))).findings[0]
    assert (first["count_x"], first["count_y"], first["ratio"]) == (0, 70, None)


def test_a_ratio_has_the_error_of_a_relative_risk():
    risk = stats.contingency.relative_risk(90, 300, 70, 1000)
    high = risk.confidence_interval(2 * stats.norm.cdf(1) - 1).high
    error = risk.relative_risk * np.log(high / risk.relative_risk)
    assert ratio_in(tally(70, 90, 1000, 300)) == pytest.approx((risk.relative_risk, error, None))


def test_an_empty_sample_gives_a_limit_or_the_error_of_one_row():
    least = stats.binomtest(12, 12, alternative="greater").proportion_ci().low
    limit = least / (1 - least) * 1000 / 300
    assert ratio_in(tally(0, 12, 1000, 300)) == pytest.approx((None, None, limit))
    assert ratio_in(tally(50, 0, 1000, 500)) == pytest.approx((0, 1 / 25, None))


@pytest.mark.parametrize(
    ("factor", "offset", "size"), [(1, 30, r"(\d+) in the mean"), (1.3, 0, r"(\d+)% in the stand")]
)
def test_a_smooth_change_has_no_ratio_and_tells_its_size(factor, offset, size):
    x, y = np.random.default_rng(0).normal(0, 100, (2, ROWS, 1))
    y = 500 + factor * y + offset
    first = scan(x + 500, y).findings[0]
    true = y.mean() - 500 - x.mean() if offset else 100 * (y.std() / x.std() - 1)
    assert float(re.search(size, first["description"])[1]) == pytest.approx(true, abs=1)
    assert (first["ratio"], first["ratio_error"]) == (None, None)


def test_distances_are_those_of_scipy():
    rng = np.random.default_rng(0)
    x, y = ({"a": rng.normal(s, 1, ROWS), "n": rng.binomial(3, 0.4 + s, ROWS)} for s in (0, 0.1))
    found = scan(x, y).column_distances
    exact = {name: stats.ks_2samp(x[name], y[name]).statistic for name in x}
    assert exact["a"] - 2 / 256 <= found["a"]["ks"] <= exact["a"] + 1e-12
    assert found["n"]["ks"] == pytest.approx(exact["n"])
    bits = jensenshannon(np.bincount(x["n"]), np.bincount(y["n"]), base=2) ** 2
    assert found["n"]["js_bits"] == pytest.approx(bits)


@pytest.mark.parametrize("kind", ["plain", "weights", "groups"])
def test_the_noise_follows_the_independent_rows(kind):
    rng = np.random.default_rng(0)
    x, y = ({"a": rng.normal(size=ROWS)} for _ in range(2))
    options, rows = {}, ROWS
    if kind == "weights":
        x, y = (t | {"w": rng.exponential(size=ROWS)} for t in (x, y))
        options, rows = {"weight": "w"}, ROWS / 2
    elif kind == "groups":
        x, y = ({"a": t["a"].repeat(4), "event": np.arange(ROWS).repeat(4)} for t in (x, y))
        options = {"group_by": ["event"]}
    found = scan(x, y, **options).column_distances["a"]
    assert found["ks_noise"] == pytest.approx(
        stats.kstwobign.isf(0.05) * (2 / rows) ** 0.5, rel=0.2
    )
    bits = stats.chi2.isf(0.05, 63) * (2 / rows) / 8 / np.log(2)
    assert found["js_bits_noise"] == pytest.approx(bits, rel=0.2)
