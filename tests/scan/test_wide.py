"""The ways in which a wide scan saves time and memory change no result."""

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.support.decimals import float32_twin, float32_twins


def test_twins_of_many_values_are_those_of_each():
    rng = np.random.default_rng(0)
    short = [
        float(f"{rng.normal():.{rng.integers(9)}f}e{rng.integers(-46, 40)}") for _ in range(999)
    ]
    values = np.array([*short, 0, 0.1, 3, 1e19, 1e38, 1e300, np.inf, np.nan])
    np.testing.assert_array_equal(float32_twins(values), [*map(float32_twin, values.tolist())])


def test_tiles_and_late_counting_leave_the_result(monkeypatch):
    x, y = np.random.default_rng(0).normal(size=(2, 5000, 3))
    options = {"scan": True, "permutations": 39, "landmarks": 16, "threads": 2}
    whole = two_sample_test(x, y, **options)
    monkeypatch.setattr("nysmmd_cli.stats.basics.arrays._TILE_CELLS", 2000)
    monkeypatch.setattr("nysmmd_cli.stats.scan.sums._MOST_WAITING_COUNTERS", 0)
    tiled = two_sample_test(x, y, **options)
    assert tiled.p_value == whole.p_value
    assert tiled.statistic == pytest.approx(whole.statistic, rel=1e-6)
