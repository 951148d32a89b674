"""--yields."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from nysmmd_cli import two_sample_test
from tests.support import refusal, warning, write_parquet

CHEAP = {"yields": True, "landmarks": 6, "pool": 200, "sampler": "uniform", "permutations": 99}


@pytest.mark.parametrize(
    "options", [{}, {"scan": True}, {"adaptive": True}, {"method": "exact"}, {"permute": "bins"}]
)
def test_the_exact_binomial_and_fishers_method(rng, options):
    x, y = rng.normal(size=400), rng.normal(size=350)
    result = two_sample_test(x, y, yields=True, **options)
    oracle = stats.binomtest(350, 750).pvalue
    expected = {"x": 400, "y": 350, "ratio": 0.875, "error": 0.875 * (1 / 400 + 1 / 350) ** 0.5}
    assert result.yields == pytest.approx(expected | {"p_value": oracle})
    assert result.shape_p_value == two_sample_test(x, y, **options).p_value
    assert result.p_value == pytest.approx(
        stats.combine_pvalues([oracle, result.shape_p_value]).pvalue
    )


def test_a_number_scales_a_simulation(rng):
    result = two_sample_test(rng.normal(size=2000), rng.normal(size=35), weight_x=0.01, yields=True)
    assert result.yields["p_value"] == pytest.approx(2 * stats.binom.sf(34, 2035, 0.01 / 1.01))
    assert (result.yields["x"], result.calibration) == (pytest.approx(20), "exact")
    assert "in shape or yield" in repr(result)


def test_equal_yields_do_not_hide_a_difference_in_shape(rng):
    x, y = rng.normal([[0], [3]], size=(2, 500))
    assert "a bound" in repr(result := two_sample_test(x, y, yields=True))
    assert result.reject
    assert two_sample_test(x, y, yields=True, weight_x=np.linspace(0.5, 1.5, 500)).p_value == 0.005
    assert "--permutations 999" in warning(
        two_sample_test(x, y, yields=True, alpha=0.01), "few_permutations"
    )


@pytest.mark.parametrize("options", [{}, {"scan": True}])
def test_a_normalisation_is_fitted_to_the_yield(here, rng, options):
    Path("s.toml").write_text("[luminosity]\nnormalisation = 0.05")
    x, y = rng.normal(size=20_000), rng.normal(size=30_000)
    near, far = (
        two_sample_test(x, y[:n], systematics="s.toml", **CHEAP, **options)
        for n in (21_000, 30_000)
    )
    pulls = np.linspace(0, 2, 200_001)
    cost = pulls**2 / 2 - stats.binom.logpmf(21_000, 41_000, 1 / (1 + 1.05**-pulls))
    error = np.interp(cost.min() + 0.5, cost[cost.argmin() :], pulls[: len(pulls) - cost.argmin()])
    assert near.nuisances[0]["pull"] == pytest.approx(pulls[cost.argmin()], abs=1e-4)
    assert near.nuisances[0]["error"] == pytest.approx(error, rel=1e-3)
    assert near.yields["p_value"] > 0.3
    assert far.p_value < 1e-10


@pytest.mark.parametrize("flag", ["--explain", "--scan"])
def test_shapes_are_not_blamed_for_a_difference_in_yield(cli, rng, flag):
    rows = {"a": rng.normal(size=1000)}
    files = write_parquet("x", rows), write_parquet("y", rows)
    text = cli("test", *files, "--weight-x", 0.5, "--yields", flag, "--plot", "p.svg").stdout
    assert "Decision      reject" in text
    assert "be noise" in " ".join(text.split())
    assert "Y/X = 2 ±" in Path("p.svg").read_text()


def averaged_tail(seen, simulated, weight, log_factor):
    """The chance of so many rows of Y or more, averaged over a unit Gaussian by quadrature."""
    pulls = np.linspace(-9, 9, 20_001)
    odds = weight * np.exp(log_factor(pulls))
    tails = stats.binom.sf(seen - 1, seen + simulated, odds / (1 + odds))
    return np.average(tails, weights=stats.norm.pdf(pulls))


@pytest.mark.parametrize("uncertainty", [0.02, 0.3])
@pytest.mark.parametrize(("seen", "expected"), [(14, 3), (5, 0.5), (130, 100)])
def test_an_uncertainty_lowers_the_significance_of_few_events(
    here, rng, seen, expected, uncertainty
):
    Path("s.toml").write_text(f"[luminosity]\nnormalisation = {uncertainty}")
    x, y, weight = rng.normal(size=3000), rng.normal(size=seen), expected / 3000
    known, allowed = (
        two_sample_test(x, y, weight_x=weight, systematics=file, **CHEAP)
        for file in (None, "s.toml")
    )
    oracle = averaged_tail(seen, 3000, weight, lambda pulls: pulls * np.log1p(uncertainty))
    assert allowed.yields["p_value"] == pytest.approx(2 * oracle, rel=0.02)
    assert allowed.yields["p_value"] > known.yields["p_value"]
    assert allowed.z < known.z


def test_a_yield_that_rises_on_both_sides_is_fitted(here, rng):
    Path("s.toml").write_text("[a]\nup.weight = 1.1\ndown.weight = 1.1")
    x, y = rng.normal(size=20_000), rng.normal(size=22_000)
    result = two_sample_test(x, y, systematics="s.toml", **CHEAP)
    oracle = averaged_tail(22_000, 20_000, 1, lambda pulls: pulls**2 * np.log(1.1))
    assert result.yields["p_value"] == pytest.approx(2 * oracle, rel=0.1)
    assert abs(result.nuisances[0]["pull"]) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("options", [{}, {"scan": True}])
def test_yields_go_past_the_floor_with_weights_that_vary(rng, options):
    x, y, weights = rng.normal(size=5000), rng.normal(size=5000), rng.normal(0.5, 0.05, 5000)
    result = two_sample_test(x, y, weight_x=weights, **CHEAP, **options)
    assert result.z > 30
    assert result.p_value >= result.yields["p_value"]
    assert "a bound" not in repr(result)


@pytest.mark.parametrize(
    "options",
    [
        {"permute": "bins"},
        {"method": "exact"},
        {"ties": "random"},
        {"permute": "bins", "scan": True},
    ],
)
def test_a_constant_weight_changes_no_test_of_shapes(rng, options):
    x, y = rng.normal(size=(2, 300))
    plain, weighted = (two_sample_test(x, y, weight_x=w, **options) for w in (None, 0.25))
    assert (weighted.p_value, weighted.calibration) == (plain.p_value, "exact")
    varying = rng.random(300)
    assert "weights that vary" in refusal(two_sample_test, x, y, weight_x=varying, **options)


def test_yields_stay_at_the_floor_where_a_few_weights_dominate(rng):
    x, y, weights = rng.normal(size=1000), rng.normal(size=9000), rng.uniform(1, 2, 1000)
    weights[0] = 20
    result = two_sample_test(x, y, weight_x=weights, **CHEAP)
    assert warning(result, "dominant_weights")
    assert result.p_value == 0.01
