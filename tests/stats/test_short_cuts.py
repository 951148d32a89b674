"""The quicker ways that large matrices take, against the plain ones."""

import numpy as np
import pytest

from nysmmd_cli.stats.basics.spectra import LARGE_MATRIX, inverse_root
from nysmmd_cli.stats.basics.tails import mixture_sigmas
from nysmmd_cli.stats.kernel.covariance import Covariance
from nysmmd_cli.stats.kernel.features import Nystrom
from tests.support import gram

SIZE = LARGE_MATRIX + 45


@pytest.mark.parametrize(("columns", "cut"), [(14, 1e-10), (14, 1e-4), (2, 1e-6)])
def test_an_inverse_root_gives_the_pseudo_inverse(rng, columns, cut):
    points = rng.normal(size=(SIZE, columns))
    matrix = gram(points, points, 5.0)
    root, expected = inverse_root(matrix, cut), np.linalg.pinv(matrix, cut, hermitian=True)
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
