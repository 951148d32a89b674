"""Sigmas, the asymptotic tail, and the effect size."""

import json

import numpy as np
import pytest
from scipy import stats

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.basics.tails import log_tail, mixture_sigmas
from tests.support import BKG, SIG, write_parquet


@pytest.mark.parametrize("freedom", [1, 3, 50])
@pytest.mark.parametrize("z", [-2, 0.3, 3, 5, 30])
def test_the_saddlepoint_against_a_chi_square(freedom, z):
    value = 7 * stats.chi2.isf(stats.norm.sf(z), freedom)
    assert mixture_sigmas(value, np.full(freedom, 7.0)) == pytest.approx(z, abs=0.1)


def test_the_saddlepoint_against_a_mixture_with_a_closed_form():
    """Two χ²₂ are two exponentials, here of means 2 and 1."""
    for value in (0.5, 3.0, 20.0, 90.0):
        exact = stats.norm.isf(2 * np.exp(-value / 2) - np.exp(-value))
        found = mixture_sigmas(value, np.array([1, 1, 0.5, 0.5]))
        assert found == pytest.approx(exact, abs=0.03)


@pytest.mark.parametrize("z", [-5, 0, 34.9, 35.1, 1e4])
def test_the_gaussian_tail_in_logs(z):
    assert log_tail(z) == pytest.approx(stats.norm.logsf(z), rel=1e-6)


def test_the_tail_agrees_with_many_permutations(rng):
    x, y = rng.gamma(2, size=(700, 4)), rng.gamma(2.08, size=(500, 4))
    result = two_sample_test(x, y, permutations=49_999, landmarks=64)
    assert result.z == pytest.approx(stats.norm.isf(result.p_value))
    assert result.asymptotic_z == pytest.approx(result.z, abs=0.2)
    assert result.asymptotic_caveat is None
    assert len(np.unique(result.null_distribution)) == 49_999


def test_a_huge_significance_neither_underflows_nor_fails(cli, rng):
    files = [write_parquet(f"{m}", {"a": rng.normal(m, size=30_000)}) for m in (0, 3)]
    result = json.loads(cli("test", *files, "--json").stdout)
    assert result["asymptotic_z"] > 100
    assert result["asymptotic_p_value"] > 0
    assert result["asymptotic_log10_p"] < -2000
    assert "approximate" in cli("test", *files).stdout


def test_the_output_says_when_not_to_trust_the_tail(rng):
    assert "too small" in two_sample_test(*rng.normal(size=(2, 30))).asymptotic_caveat
    assert "rare rows" in two_sample_test(*(rng.random((2, 3000)) < 0.003)).asymptotic_caveat


def test_at_the_floor_z_is_a_bound_and_the_printed_command_resolves_more(cli):
    text = cli("test", BKG, SIG, "--permutations", 99, "-c", "mass,met", "--landmarks", 8).stdout
    assert "z ≥ 2.32σ" in text
    command = text.splitlines()[-1]
    assert "--permutations 3500000" in command
    assert "z ≥ 4.10σ" in cli(*command.replace("3500000", "49999").split()[1:]).stdout


def test_tiny_samples_are_promised_no_more_than_their_splits_give(cli):
    x, y = (write_parquet(name, {"a": np.arange(8.0) + s}) for name, s in (("x", 0), ("y", 50)))
    assert f"down to {stats.norm.isf(2 / 12870):.1f}σ" in cli("test", x, y).stdout


def test_the_far_lower_tail_is_an_extrapolation_too(rng):
    x = rng.normal(size=(3000, 4))
    result = two_sample_test(x, x + rng.normal(scale=0.01, size=x.shape))
    assert result.asymptotic_z < -5
    assert "extrapolation" in result.asymptotic_caveat


def test_a_negative_mmd_is_called_consistent_with_zero(cli):
    assert "consistent with zero" in cli("test", BKG, BKG, "--landmarks", 8).stdout
