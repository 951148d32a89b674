"""The ways in which a wide scan saves time and memory change no result."""

import numpy as np
import pytest
from scipy import special

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.views.single.window import windows_of
from nysmmd_cli.support.decimals import float32_twin, float32_twins


def test_twins_of_many_values_are_those_of_each():
    rng = np.random.default_rng(0)
    short = [
        float(f"{rng.normal():.{rng.integers(9)}f}e{rng.integers(-46, 40)}") for _ in range(999)
    ]
    values = np.array([*short, 0, 0.1, 3, 1e19, 1e38, 1e300, np.inf, np.nan])
    np.testing.assert_array_equal(float32_twins(values), [*map(float32_twin, values.tolist())])


@pytest.mark.parametrize("weight", [None, "1 + abs(c0)"])
def test_tiles_pieces_and_late_counting_leave_the_result(monkeypatch, weight):
    x, y = np.random.default_rng(0).normal(size=(2, 5000, 3))
    options = {"scan": True, "permutations": 39, "landmarks": 16, "threads": 2, "weight": weight}
    whole = two_sample_test(x, y, **options)
    monkeypatch.setattr("nysmmd_cli.stats.basics.arrays._TILE_CELLS", 2000)
    monkeypatch.setattr("nysmmd_cli.inputs.usable_rows._CHUNK_CELLS", 5000)
    monkeypatch.setattr("nysmmd_cli.stats.scan.sums._MOST_WAITING_COUNTERS", 0)
    tiled = two_sample_test(x, y, **options)
    assert tiled.p_value == whole.p_value
    assert tiled.views == pytest.approx(whole.views, abs=1e-4)
    assert tiled.statistic == pytest.approx(whole.statistic, rel=1e-6)


def test_windows_of_one_width_count_by_their_spacing():
    masses = np.random.default_rng(0).dirichlet(np.full(40, 30))
    windows, weights = windows_of(Histogram(np.empty((0, 40)), masses, np.arange(39.0), 10**4))
    spans, below = windows.spans[:, 0], np.append(0, masses.cumsum())
    widths = spans[:, 1] - spans[:, 0]
    assert set(widths) == {1, 2, 3, 4, 6, 8, 12, 16}  # wider ones hold over half of the rows
    for width in set(widths):
        ranks = below[spans[widths == width]].mean(axis=1)
        steps = np.gradient([ranks, special.logit(ranks)], axis=1)
        shares = (steps / steps.sum(axis=1, keepdims=True)).mean(axis=0)
        assert weights[widths == width] == pytest.approx(weights.sum() / 8 * shares, rel=1e-5)
