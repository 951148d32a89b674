import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.nulls.decision import decide


@pytest.mark.parametrize(("alpha", "total"), [(0.05, 200), (0.19, 300), (0.29, 100), (0.07, 100)])
def test_exactly_alpha_of_the_ranks_reject(alpha, total):
    """In floats, 0.29·100 is below 29 and (1 - 0.19)·300 above 243."""
    values = np.arange(1.0, total + 1)
    decisions = [decide(v, np.delete(values, i), alpha, is_norm=True) for i, v in enumerate(values)]
    allowed = round(alpha * total)
    assert sum(decision.reject for decision in decisions) == allowed
    assert {decision.threshold for decision in decisions} == {total - allowed}
    assert decisions[-1].p_value == 1 / total


def test_rounding_does_not_break_a_tie():
    assert decide(1 + 1e-6, np.ones(199), 0.05, is_norm=True).p_value == 1


def test_the_coin_makes_the_level_exact_under_ties():
    values = np.repeat([1.0, 2.0, 3.0], [80, 17, 3])
    coins = (np.arange(170) + 0.5) / 170
    rejected = [
        decide(value, np.delete(values, index), 0.05, is_norm=True, coin=coin).reject
        for index, value in enumerate(values)
        for coin in coins
    ]
    assert np.mean(rejected) == pytest.approx(0.05)


def test_tiny_samples_tie_with_their_mirror_image():
    """Two of the six ways to halve four rows give the largest statistic."""
    result = two_sample_test([0.0, 0.1], [5.0, 5.2], permutations=2999)
    assert result.p_value == pytest.approx(1 / 3, abs=0.03)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_statistic_that_is_not_finite_gives_no_result(bad):
    with pytest.raises(FloatingPointError):
        decide(bad, np.ones(199), 0.05, is_norm=True)
