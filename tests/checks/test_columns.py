"""The warnings that guard the answer."""

import numpy as np

from nysmmd_cli import two_sample_test
from tests.support import warning


def test_suspicious_columns_are_named_and_kept(rng):
    def sample(offset, holes):
        return {
            "eventNumber": rng.integers(100, size=500),
            "serial": rng.permutation(10**5)[:500],
            "mass": rng.random(500) + offset,
            "is_signal": rng.integers(2, size=500),
            "genWeight": rng.normal(size=500),
            "mag": np.where(rng.random(500) < 0.03, 99, rng.normal(25, size=500)),
            "holes": np.where(rng.random(500) < holes, np.nan, rng.normal(size=500)),
        }

    result = two_sample_test(sample(0, 0), sample(2, 0.2))
    assert len(result.columns) == 7
    assert "-x eventNumber,serial" in warning(result, "identifier_column")
    assert "-x mass" in warning(result, "separating_column")
    assert "-x is_signal" in warning(result, "label_column")
    assert "-x genWeight" in warning(result, "weight_column")
    assert warning(result, "sentinel").startswith("mag:")
    assert "--na 99" in warning(result, "sentinel")
    assert "holes" in warning(result, "many_dropped")
    assert "holes" in warning(result, "uneven_dropped")


def test_ordinary_columns_raise_no_warning(rng):
    def sample():
        columns = (rng.standard_cauchy(3000), rng.poisson(3, 3000), rng.choice([-1, 1], 3000))
        zero_inflated = rng.exponential(size=3000) * rng.integers(2, size=3000)
        return dict(zip(("y", "n_jets", "charge", "iso"), (*columns, zero_inflated), strict=True))

    x, y = sample(), sample()
    assert two_sample_test(x, y, scale="none").warnings == []
    (notice,) = two_sample_test(x, y).warnings  # a Cauchy's deviation is that of its outliers
    assert (notice["code"], notice["message"][:2]) == ("outliers_set_scale", "y:")


def test_outliers_that_hide_a_difference_are_named(rng):
    x, y = ({"met": rng.normal(mean, size=2000), "phi": rng.random(2000)} for mean in (0, 1))
    y["met"][:3] = 2e5, 7e5, 3e5
    blind = two_sample_test(x, y)
    assert not blind.reject
    assert warning(blind, "outliers_set_scale").startswith("met:")
    for remedy in ({"where": "met < 100"}, {"columns": "met"}):
        seen = two_sample_test(x, y, **remedy)
        assert (seen.reject, seen.warnings) == (True, [])


def test_a_bandwidth_in_the_wrong_units_is_warned_of(rng):
    x, y = rng.normal(9e4, 3e3, size=(2, 300, 2))
    assert "1.41" in warning(two_sample_test(x, y, bandwidth=5e3), "wide_bandwidth")
    assert two_sample_test(x, y, bandwidth=5e3, scale="none").warnings == []
