"""Angles, weights and missing cells that would mislead, and the options that mend them."""

import shlex

import numpy as np
import pytest
from scipy import stats

from nysmmd_cli import two_sample_test
from nysmmd_cli.checks.rows import _chance_of_counts
from nysmmd_cli.inputs.choosing.weight_names import is_weight_name
from tests.support import refusal, warning

N = 600
FORMS = [lambda a: a, lambda a: a % (2 * np.pi), np.degrees, lambda a: np.degrees(a) % 360]


def run(x, y, **options):
    return two_sample_test(x, y, landmarks=8, permutations=39, **options)


def advised(message):
    words = shlex.split(message[message.index("--") :].split(", or leave")[0])
    return {k[2:].replace("-", "_"): v for k, v in zip(words[::2], words[1::2], strict=True)}


@pytest.mark.parametrize(("i", "j"), [(0, 1), (1, 0), (2, 3), (0, 2), (3, 0), (2, 1)])
@pytest.mark.parametrize("concentration", [0, 4])
def test_the_advice_mends_an_angle(rng, i, j, concentration):
    angles = rng.vonmises(0, concentration, N)
    x, y = {"a b": FORMS[i](angles)}, {"a b": FORMS[j](angles)}
    mended = run(x, y, **advised(warning(run(x, y), "angle_ranges")))
    assert mended.p_value > 0.9
    assert not mended.warnings


def test_an_angle_is_mended_in_a_split_table(rng):
    angles = rng.uniform(-np.pi, np.pi, N)
    table = {"a": np.r_[angles, FORMS[3](angles)], "s": np.repeat(["p", "q"], N)}
    option = advised(warning(run(table, None, split_by="s"), "angle_ranges"))
    assert run(table, None, split_by="s", **option).p_value > 0.9


def test_a_shift_or_a_scale_is_no_angle(rng):
    x = {"a": rng.uniform(-3, 3, N), "b": rng.random(N), "c": rng.normal(0, 0.7, N)}
    y = {"a": rng.uniform(0, 6, N), "b": 100 * rng.random(N), "c": rng.normal(3, 0.7, N)}
    assert not warning(run(x, y), "angle_ranges")


def test_names_of_weights():
    weights = "weight genWeight w wt logwt log_weight lnw sample_weight importance evt_w"
    assert all(map(is_weight_name, weights.split()))
    others = "W_mass weight_kg mt_w birthWeight weighted_mean nPSWeight w1 logl flow"
    assert not any(map(is_weight_name, others.split()))
    assert not is_weight_name("weight", ["height"])
    assert not is_weight_name("w", ["u", "v"])


def test_a_weight_that_is_left_out(rng):
    x, y = ({"a": rng.random(N), "wt": rng.random(N)} for _ in "xy")
    for other, options, expected in [
        (y, {"columns": ["a"]}, {"weight": "wt"}),
        ({"a": y["a"]}, {}, {"weight_x": "wt"}),
        (y, {"weight_x": "wt"}, {"weight_y": "wt"}),
    ]:
        assert advised(warning(run(x, other, **options), "unused_weight")) == expected
    assert not run(x, y, weight="wt").warnings
    assert not run(x | {"wt": np.ones(N)}, y | {"wt": np.ones(N)}, exclude=["wt"]).warnings


@pytest.mark.parametrize("offset", [0, -5000])
def test_log_weights_need_exp(rng, offset):
    x, y = ({"a": rng.random(N), "logwt": rng.normal(offset - 2, 0.3, N)} for _ in "xy")
    for message in (
        warning(run(x, y), "weight_column"),
        warning(run(x, y, exclude=["logwt"]), "unused_weight"),
        refusal(run, x, y, weight="logwt"),
    ):
        assert not run(x, y, **advised(message)).warnings


def test_logarithms_are_told_from_signed_weights(rng):
    def warned(weights):
        table = {"a": rng.random(N), "q": weights}
        return warning(run(table, table | {"a": rng.random(N)}, weight="q"), "log_weight")

    assert "'exp(q)'" in warned(rng.normal(0.2, 1, N))
    signs = rng.choice([-1, 1], N, p=[0.35, 0.65])
    for sizes in (1, rng.normal(1, 0.1, N), rng.lognormal(0, 0.8, N)):
        assert not warned(signs * sizes)


def test_missing_shares_are_compared_column_by_column(rng):
    def holes(count):
        return rng.permutation(np.r_[np.full(count, np.nan), rng.random(2000 - count)])

    x = {"a": holes(20), "b": holes(60)}
    message = warning(run(x, {"a": holes(60), "b": holes(20)}), "uneven_dropped")
    assert "a (1% in X, 3% in Y)" in message
    assert not run(x, {"a": holes(28), "b": holes(50)}).warnings


@pytest.mark.parametrize(("x", "y"), [(10, 90), (9, 0), (400, 1000), (0, 3)])
def test_the_chance_of_counts_is_hypergeometric(x, y):
    law = stats.hypergeom(4000, 1000, x + y)
    expected = min(1, 2 * min(law.cdf(x), law.sf(x - 1)))
    assert _chance_of_counts(x, y, [1000, 3000]) == pytest.approx(expected)
