"""Seeded simulations of the level and the power."""

import numpy as np
import pytest

from tests.support import assert_level, assert_rate, correlated, rejections


@pytest.mark.parametrize("sampler", ["akrls", "uniform"])
def test_level_with_a_narrow_bandwidth_and_a_small_sample(sampler):
    """This is where landmarks from one sample, or from the first rows, break it."""
    assert_level(
        lambda rng: (rng.normal(size=(20, 3)), rng.normal(size=(60, 3))),
        400,
        sampler=sampler,
        landmarks=15,
        pool=40,
        bandwidth=0.3,
    )


def test_level_over_many_blocks_in_float32():
    assert_level(lambda rng: rng.normal(size=(2, 6000, 2)), 150, landmarks=100, pool=300)


@pytest.mark.parametrize("scale", ["standard", "none"])
def test_level_on_heavy_tails_and_sentinels(scale):
    def draw(rng):
        rows = rng.standard_cauchy((220, 3))
        return np.split(np.where(rng.random(rows.shape) < 0.05, -999, rows), [200])

    assert_level(draw, landmarks=32, scale=scale)


def test_on_tied_statistics_the_coin_restores_the_level():
    def draw(rng):
        return np.split(rng.permutation(np.arange(12) < 5), [4])

    assert rejections(draw, 500) <= 12  # the exact rate is 1%
    assert_rate(rejections(draw, 1000, ties="random"), 1000, 0.05)


@pytest.mark.parametrize(("rho", "landmarks", "published"), [(0.60, 70, 0.412), (0.63, 14, 0.713)])
def test_power_on_the_papers_correlated_gaussians(rho, landmarks, published):
    def draw(rng):
        return correlated(rng, 2500, 0.5), correlated(rng, 2500, rho)

    assert_rate(rejections(draw, 80, landmarks=landmarks), 80, published)


def test_level_with_normal_scores():
    def draw(rng):
        return np.split(np.round(rng.lognormal(0, 2, (200, 2)), 1), [160])

    assert_level(draw, scale="quantile", landmarks=16, pool=100)


@pytest.mark.parametrize("stray", [[1e6], [-999] * 20])
def test_normal_scores_see_a_shift_beside_strays(stray):
    def draw(rng):
        x, y = rng.normal(size=(2, 400, 3))
        y[:, 0] += 0.5
        x[: len(stray), 0] = y[: len(stray), 0] = stray
        return x, y

    assert rejections(draw, 10, scale="quantile", landmarks=32) == 10
    assert rejections(draw, 10, landmarks=32) <= 3
