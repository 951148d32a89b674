"""The quicker ways that large matrices take, against the plain ones."""

import numpy as np
import pytest

from nysmmd_cli.stats.basics.spectra import LARGE_MATRIX
from nysmmd_cli.stats.basics.tails import mixture_sigmas
from nysmmd_cli.stats.kernel.covariance import Covariance
from nysmmd_cli.stats.kernel.features import Nystrom
from nysmmd_cli.stats.kernel.loop import feature_sums
from nysmmd_cli.stats.native import compiled
from tests.support import gram

SIZE = LARGE_MATRIX + 45


@pytest.mark.parametrize(("columns", "cut"), [(14, 1e-10), (14, 1e-4), (2, 1e-6)])
def test_the_whitening_gives_the_pseudo_inverse(rng, columns, cut):
    points = rng.normal(size=(SIZE, columns))
    matrix = gram(points, points, 5.0)
    root = Nystrom.at(points, "gaussian", 5.0).whitening(cut)
    expected = np.linalg.pinv(matrix, cut, hermitian=True)
    assert (root.shape[1] == SIZE) == (cut == 1e-10)
    np.testing.assert_allclose(root @ root.T, expected, atol=1e-7 * np.abs(expected).max())


@pytest.mark.parametrize("columns", [3, 7, 14])
@pytest.mark.parametrize("unit", [1, 1e-60])
def test_the_null_covariance_keeps_a_tail_whether_or_not_it_is_rounded(rng, columns, unit):
    points, bandwidth = rng.normal(size=(2000, columns)), (2 * columns) ** 0.5
    feature_map = Nystrom.at(points[:SIZE], "gaussian", bandwidth).centred_on(points, len(points))
    whitening, shares = feature_map.whitening(), rng.uniform(0.5, 1.5, len(points))
    found = Covariance.of(feature_map, whitening, [(points, unit * shares)]).eigenvalues / unit
    features = gram(points, points[:SIZE], bandwidth) @ whitening
    expected = np.linalg.eigvalsh(np.cov(features.T, aweights=shares, bias=True) * shares.sum())
    for square in expected.sum() * np.array([1.2, 3]):
        assert mixture_sigmas(square, found) == pytest.approx(
            mixture_sigmas(square, expected), abs=1e-3
        )


@pytest.mark.skipif(compiled.chosen() == compiled.NUMPY, reason="needs the compiled loop")
@pytest.mark.parametrize(("landmarks", "most"), [(24, 1e-4), (200, 1e-2)])
def test_a_far_cluster_of_nearly_equal_columns_is_whitened_with_little_noise(rng, landmarks, most):
    """Distances from products would have thirty times the noise."""
    points = rng.normal(size=(400, 1)) + rng.normal(0, 0.02, (400, 8))
    points[::2] += 15
    feature_map = Nystrom.at(points[:landmarks], "gaussian", 4.0)
    found = feature_sums([feature_map], points, np.arange(400), 400)
    noise = (found - gram(points, points[:landmarks], 4.0)) @ feature_map.whitening()
    assert np.linalg.norm(noise, axis=1).mean() < most
