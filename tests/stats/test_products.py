"""The inner loop against plain float64 products, in panels and without."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats import features, products
from nysmmd_cli.stats.features import Fourier, Nystrom
from nysmmd_cli.stats.resampling import embed
from tests.support import KERNELS, assert_same_result, gram


@pytest.fixture(params=[True, False], ids=["in panels", "whole"])
def either_blas(request, monkeypatch):
    """Both ways are right with any BLAS, so both are tested on any machine."""
    monkeypatch.setattr(products, "multiplies_in_place", lambda: request.param)
    monkeypatch.setattr(features, "_LOT_CELLS", 2 * 1024 * 3)


@given(st.integers(0, 70), st.sampled_from([1, 5, 1024, 3000]), st.integers(1, 400))
def test_a_product_in_panels_is_the_plain_one(rows, inner, columns):
    rng, panels = np.random.default_rng(0), -(-columns // 64)
    left, right = (
        rng.integers(-9, 9, shape).astype(np.float32)
        for shape in ((rows, inner), (inner, panels * 64))
    )
    out = products.empty_panels(rows, panels, 64, np.float32)
    out[...] = np.nan
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(products, "multiplies_in_place", lambda: True)
        products.multiply_leading(left, products.laid_out_as(out, right), out, columns)
    assert np.array_equal(out.reshape(rows, panels * 64)[:, :columns], left @ right[:, :columns])


def assert_embeds(rng, feature_map, points, raw):
    observed = rng.normal(size=(2, len(points))).astype(np.float32)
    labels = (rng.random((29, len(points))) < 0.25).view(np.uint8)
    expected = np.vstack([observed, labels - 0.25]) @ (raw - feature_map.mean)
    found = embed([feature_map, feature_map], points, observed, labels, 0.25)
    np.testing.assert_allclose(found, np.tile(expected, 2), rtol=0, atol=2e-3)


@pytest.mark.usefixtures("either_blas")
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("rows", "landmarks", "outlier"),
    [(2301, 261, 0), (700, 320, 50), (1, 300, 0), (1100, 270, 1e5)],
)
def test_nystrom_sums(rng, kernel, rows, landmarks, outlier):
    points, centres = rng.normal(size=(rows, 3)), rng.normal(size=(landmarks, 3))
    centres[-1] += outlier
    points[0] = centres[-1] + 0.5
    feature_map = Nystrom.at(centres, kernel, 1.3).centred_on(centres, rows)
    assert_embeds(rng, feature_map, points, gram(points, centres, 1.3, kernel))


@pytest.mark.usefixtures("either_blas")
@pytest.mark.parametrize("offset", [0, 1e6])
def test_fourier_sums(rng, offset):
    points = rng.normal(offset, size=(2301, 3))
    feature_map = Fourier.draw(301, 3, "gaussian", 1.3, rng).centred_on(points, len(points))
    raw = np.cos(points @ feature_map.waves[:-1] + feature_map.waves[-1])
    assert_embeds(rng, feature_map, points, raw)


@pytest.mark.parametrize("options", [{}, {"adaptive": True}, {"weight": "w"}])
def test_the_result_does_not_depend_on_the_blas(rng, monkeypatch, options):
    x, y = ({name: rng.exponential(size=rows) for name in "abcdew"} for rows in (5000, 3000))
    results = []
    for answer in (True, False):
        monkeypatch.setattr(products, "multiplies_in_place", lambda answer=answer: answer)
        results.append(two_sample_test(x, y, landmarks=300, pool=2000, **options))
    assert_same_result(*results)
