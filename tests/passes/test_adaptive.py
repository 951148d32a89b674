"""--adaptive."""

import json

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from tests.support import (
    BKG,
    SIG,
    gram,
    plan_of,
    refusal,
)


def test_components_against_a_direct_computation(rng):
    x, y = rng.normal(size=(300, 4)), rng.normal(0, 1.2, size=(200, 4))
    result = two_sample_test(x, y, adaptive=True, landmarks=25)
    job = plan_of(x, y, adaptive=True, landmarks=25).job
    expected = {}
    for feature_map in job.resampling.maps:
        landmarks, bandwidth = feature_map.landmarks, feature_map.bandwidth
        values, vectors = np.linalg.eigh(gram(landmarks, landmarks, bandwidth))
        kept = values > 1e-6 * values[-1]
        whitening = (vectors[:, kept] / np.sqrt(values[kept])).T
        features = whitening @ gram(landmarks, job.scaling.apply(np.vstack([x, y])), bandwidth)
        covariance = np.cov(features) * (1 / 300 + 1 / 200)
        gap = features[:, :300].mean(axis=1) - features[:, 300:].mean(axis=1)
        for ridge in (None, 1e-1, 1e-2, 1e-3):
            metric = np.eye(len(gap))
            if ridge:
                metric = np.linalg.inv(covariance + ridge * np.linalg.norm(covariance, 2) * metric)
            c1, c2, c3 = (
                np.trace(np.linalg.matrix_power(metric @ covariance, k)) for k in (1, 2, 3)
            )
            freedom = c2**3 / c3**2
            chi2 = (gap @ metric @ gap - c1) * c2 / c3 + freedom
            spread = 2 / (9 * freedom)
            expected[bandwidth, ridge] = (np.cbrt(chi2 / freedom) - 1 + spread) / spread**0.5
    found = {(c["bandwidth"], c["ridge"]): c["z"] for c in result.components}
    assert found == pytest.approx(expected, abs=5e-3)
    assert list(found.values()) == sorted(found.values(), reverse=True)
    assert len(found) == 12
    assert result.statistic == pytest.approx(result.components[0]["z"])
    assert (result.statistic_kind, result.mmd2, result.asymptotic_z) == ("max_z", None, None)


def test_degenerate_samples(rng):
    x = rng.normal(size=(50, 2))
    assert two_sample_test(x, x, adaptive=True).p_value == 1
    rare = np.arange(5000) == 7
    assert two_sample_test(rare, rare[::-1], adaptive=True, pool=50).p_value == 1
    assert "--adaptive" in refusal(two_sample_test, x, x, adaptive=True, method="exact")


def test_in_the_commands(cli):
    assert "the largest of" in cli("test", BKG, SIG, "--adaptive").stdout
    assert "--adaptive" not in cli("test", BKG, BKG).stdout
    study = cli("power", BKG, SIG, "--size", 3000, "--repeats", 5, "--adaptive", "--json")
    assert json.loads(study.stdout)["results"][0]["power"] >= 0.8
