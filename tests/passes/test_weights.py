"""Event weights."""

import json

import numpy as np
import pytest

from benchmarks.levels.draws import cancelling, tilted
from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.nulls.multipliers import random_bits
from tests.support import (
    assert_rate,
    assert_same_result,
    brute_force_mmd,
    gram,
    refusal,
    warning,
    write_parquet,
)


def test_a_flag_that_is_too_rare_for_the_pool_does_not_look_certain():
    x = np.arange(200_000) < 40
    options = {"weight_x": np.linspace(1, 2, len(x)), "pool": 100, "landmarks": 2}
    assert two_sample_test(x, np.zeros(300), **options).p_value > 0.2


def test_the_scan_finds_a_bump_under_negative_weights(cli, rng):
    x, y, options = cancelling(rng)
    y[:80, 1] = rng.normal(-1.5, 0.03, 80)
    files = write_parquet("x", np.column_stack([x, options["weight_x"]])), write_parquet("y", y)
    command = ("test", *files, "--weight-x", "c3", "--scan", "--landmarks", 16)
    result = json.loads(cli(*command, "--json").stdout)
    found, (low, high) = result["findings"][0], result["findings"][0]["bounds"]["c1"]
    inside = (low <= x[:, 1]) & (x[:, 1] < high)
    assert (result["p_value"], result["calibration"]) == (0.005, "asymptotic")
    assert found["expected_y"] == pytest.approx(
        1000 * np.average(inside, weights=options["weight_x"])
    )
    assert "has the weight of" in cli(*command, "--plot", "p.png").stdout


@pytest.mark.parametrize("options", [{}, {"adaptive": True, "explain": True}, {"scan": True}])
def test_equal_weights_are_no_weights(rng, options):
    x, y = rng.normal(size=(2, 500, 2))
    weighted = two_sample_test(x, y, weight_x=np.full(500, 7), **options).to_dict()
    assert weighted["n_eff_x"] == 500
    unweighted = dict.fromkeys(("weight_x", "n_eff_x", "n_eff_y"))
    assert weighted | unweighted == two_sample_test(x, y, **options).to_dict()


def test_nearly_equal_weights_leave_the_pulls_their_size(rng):
    x, y = rng.normal(size=20_000), np.append(rng.normal(size=2000), rng.normal(2.5, 0.02, 60))
    plain, weighted = (
        two_sample_test(x, y, explain=True, weight_x=w).regions[0]["pull"]
        for w in (None, rng.uniform(0.9, 1.1, len(x)))
    )
    assert weighted == pytest.approx(plain, rel=0.05)


def test_the_statistic_and_the_null_draws_against_brute_force(rng, monkeypatch):
    x, y = rng.normal(size=(70, 2)), rng.normal(size=(50, 2))
    a, b = rng.normal(1, 1, 70), rng.exponential(size=50)
    monkeypatch.setattr("nysmmd_cli.passes.nulls.multipliers._RARE_ROWS", 0)
    result = two_sample_test(x, y, weight_x=a, weight_y=b)
    masses = np.concatenate([np.abs(w) / np.abs(w).sum() * w.sum() ** 2 / (w @ w) for w in (a, b)])
    scale = np.diag(np.cov(np.vstack([x, y]).T, aweights=masses, ddof=0)) ** 0.5
    x, y = x / scale, y / scale
    expected = brute_force_mmd(x, y, result.bandwidth, scale="none", weights=(a, b))
    assert result.statistic == pytest.approx(expected, rel=1e-4)
    assert result.n_eff_x == pytest.approx(a.sum() ** 2 / (a**2).sum())

    signs, draws = 2.0 * random_bits(0, 0, 199, 0, 120) - 1, []
    for own, shares in zip(np.split(signs, [70], axis=1), (a / a.sum(), b / b.sum()), strict=True):
        draws.append(own * shares - np.outer(own @ shares, shares))
    points, coefficients = np.vstack([x, y]), np.hstack(draws)
    squares = (coefficients @ gram(points, points, result.bandwidth) * coefficients).sum(axis=1)
    assert result.null_distribution == pytest.approx(np.sqrt(squares), rel=1e-3)


def test_scaled_and_constant_weights(rng):
    x, y, options = tilted(rng, 0.8, (1000, 4000))
    scaled = two_sample_test(
        x, y, weight_x=options["weight_x"] * 1e-30, weight_y=np.full(4000, 26e3)
    )
    assert_same_result(scaled, two_sample_test(x, y, **options))
    constant = two_sample_test(x, y, weight_x=np.full(1000, 7))
    assert constant.statistic == pytest.approx(two_sample_test(x, y).statistic, rel=1e-4)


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
    options = ("--weight", "w", "--size", 400, "--repeats", 60, "--landmarks", 10, "--json")
    document = json.loads(cli("power", "t", *options).stdout)
    assert document["columns"] == ["a"]
    assert_rate(round(60 * document["results"][0]["power"]), 60, 0.05)


def test_power_applies_the_weights(cli, rng):
    x, y, options = tilted(rng, 0.5, (9000, 9000))
    write_parquet("bkg", {"a": y[:, 0]})
    write_parquet("sig", {"a": x[:, 0], "w": options["weight_x"]})
    command = ("power", "bkg", "sig", "--size", 400, "--repeats", 15, "--landmarks", 10, "--json")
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


def test_ordinary_weights_raise_no_warning(rng):
    x, y, options = tilted(rng, 0.3, (1000, 4000))
    assert two_sample_test(x, y, **options).warnings == []


def test_light_rows_make_no_large_pull_and_no_separating_column(rng):
    x, y = rng.normal(size=(2, 10_000, 2))
    weights = np.where(rng.random(10_000) < 0.1, 1, 0.01)
    assert abs(two_sample_test(x, y, weight_x=weights, explain=True).regions[0]["pull"]) < 5
    x[150:] += 100
    assert not warning(
        two_sample_test(x, y, weight_x=np.where(x[:, 0] > 50, 1e-9, 1)), "separating_column"
    )


def test_a_column_that_both_have_is_tested_though_one_weight_uses_it(rng):
    x, y = ({name: rng.random(300) for name in names} for names in ("aew", "ae"))
    assert two_sample_test(x, y, weight_x="w * (1 + e)").columns == ["a", "e"]
    assert two_sample_test(x, y, weight="1 + e").columns == ["a"]
