"""Event weights."""

import json

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.weights import random_signs
from tests.support import (
    assert_level,
    assert_rate,
    assert_same_result,
    brute_force_mmd,
    gram,
    refusal,
    rejections,
    simulate,
    standardised,
    warning,
    write_parquet,
)

QUICK = {"landmarks": 24, "pool": 400}


def tilted(rng, tilt=0.8, rows=(1000, 4000), shift=0):
    x, y = (rng.normal(size=(count, 3)) for count in rows)
    x[:, 0] += tilt
    y[:, 0] += shift
    return x, y, {"weight_x": np.exp(-tilt * x[:, 0])}


def cancelling(rng):
    kind = rng.choice(3, 4000, p=[0.6, 0.2, 0.2])
    x = np.where(kind[:, None] == 0, rng.normal(size=(4000, 3)), rng.normal(1, 0.5, (4000, 3)))
    return x, rng.normal(size=(1000, 3)), {"weight_x": np.where(kind == 2, -1, 1)}


@pytest.mark.parametrize("draw", [tilted, cancelling])
def test_level(draw):
    """Permuting rows with their weights rejects a third of the tilted pairs."""
    assert_level(draw, 300, **QUICK)


@pytest.mark.parametrize("options", [{"adaptive": True}, {"method": "rff"}, {"kernel": "matern32"}])
def test_level_with_other_options(options):
    assert_level(lambda rng: tilted(rng, 0.5, (800, 1200)), 150, **QUICK, **options)


def test_power():
    assert rejections(lambda rng: tilted(rng, 0.5, (8000, 1000), 0.15), 50, **QUICK) >= 40


def test_the_statistic_and_the_null_draws_against_brute_force(rng):
    x, y = rng.normal(size=(70, 2)), rng.normal(size=(50, 2))
    a, b = rng.normal(1, 1, 70), rng.exponential(size=50)
    result = two_sample_test(x, y, weight_x=a, weight_y=b)
    expected = brute_force_mmd(x, y, result.bandwidth, weights=(a, b))
    assert result.statistic == pytest.approx(expected, rel=1e-4)
    assert result.n_eff_x == pytest.approx(a.sum() ** 2 / (a**2).sum())

    signs, draws = random_signs(0, 0, 199, 0, 120), []
    for own, shares in zip(np.split(signs, [70], axis=1), (a / a.sum(), b / b.sum()), strict=True):
        draws.append(own * shares - np.outer(own @ shares, shares))
    points, coefficients = standardised(x, y), np.hstack(draws)
    squares = (coefficients @ gram(points, points, result.bandwidth) * coefficients).sum(axis=1)
    assert result.null_distribution == pytest.approx(np.sqrt(squares), rel=1e-3)


def test_scaled_and_constant_weights(rng):
    x, y, options = tilted(rng)
    scaled = two_sample_test(
        x, y, weight_x=options["weight_x"] * 1e-30, weight_y=np.full(4000, 26e3)
    )
    assert_same_result(scaled, two_sample_test(x, y, **options))
    constant = two_sample_test(x, y, weight_x=np.full(1000, 7))
    assert constant.statistic == pytest.approx(two_sample_test(x, y).statistic, rel=1e-4)


def test_two_errors_cover_a_true_null():
    results = simulate(lambda rng: tilted(rng, 0.5, (600, 600)), 100, **QUICK)
    assert np.mean([abs(result.mmd2) < 2 * result.mmd2_error for result in results]) >= 0.9


def test_a_weight_column_is_no_feature_and_may_be_missing(cli, rng):
    weights = np.append([np.nan, np.inf, 50], rng.random(297))
    table = {"a": rng.normal(size=300), "w": weights, "k": np.arange(300) >= 100}
    write_parquet("t", table)
    result = two_sample_test("t", split_by="k", weight="w")
    assert (result.columns, result.dropped_x, result.calibration) == (["a"], 2, "asymptotic")
    assert "k = 0" in warning(result, "dominant_weights")
    assert "k = 0" in warning(result, "few_effective_rows")
    assert_same_result(result, two_sample_test("t", split_by="k", weight=weights, exclude="w"))
    assert two_sample_test("t", "t", weight_y="w").columns == ["a", "k"]
    assert "asymptotic" in cli("test", "t", "--split-by", "k", "--weight", "w").stdout


def test_power_measures_the_level_with_weights(cli, rng):
    write_parquet("t", {"a": rng.normal(size=30_000), "w": rng.normal(1, 1, 30_000)})
    options = ("--weight", "w", "--size", 400, "--repeats", 300, "--landmarks", 10, "--json")
    document = json.loads(cli("power", "t", *options).stdout)
    assert document["columns"] == ["a"]
    assert_rate(round(300 * document["results"][0]["power"]), 300, 0.05)


def test_power_applies_the_weights(cli, rng):
    x, y, options = tilted(rng, 0.5, (9000, 9000))
    write_parquet("bkg", {"a": y[:, 0]})
    write_parquet("sig", {"a": x[:, 0], "w": options["weight_x"]})
    command = ("power", "bkg", "sig", "--size", 400, "--repeats", 30, "--json")
    assert json.loads(cli(*command).stdout)["results"][0]["power"] == 1
    assert json.loads(cli(*command, "--weight-y", "w").stdout)["results"][0]["power"] < 0.3


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"weight_x": [1, -1, 0]}, "x: its weights sum to 0"),
        ({"weight_y": [0, 0, 0]}, "not positive"),
        ({"weight_x": [1, 2]}, "one number a row"),
        ({"weight": [1, 2, 3]}, "its own array"),
        ({"weight": "w"}, "--weight-x alone"),
        ({"weight": "w", "weight_x": "w"}, "for both"),
        ({"weight_x": "w", "columns": "a,w"}, "never tested"),
        ({"weight_x": "w", "permute": "bins"}, "cannot be permuted"),
        ({"weight_x": "w", "method": "exact"}, "--method exact"),
        ({"weight_x": "w", "ties": "random"}, "--ties random"),
    ],
)
def test_refusals(options, words):
    x, y = {"a": [1, 2, 3], "w": [1, 1, 2]}, {"a": [4, 5, 7]}
    assert words in refusal(two_sample_test, x, y, **options)


def test_a_sample_too_small_for_the_rare_rows_gets_a_warning(rng):
    result = two_sample_test(np.zeros(300), np.arange(10_000) < 30, weight_y=np.ones(10_000))
    assert "Most rows are alike" in warning(result, "few_effective_rows")
    x, y, options = tilted(rng, 0.3)
    assert two_sample_test(x, y, **options).warnings == []
