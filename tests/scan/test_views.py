"""Each view gives what its formula does on the rows."""

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.scan.views import VIEWS
from tests.scan.formulas import Formulas
from tests.scan.staging import staged

N_X, N_Y = 790, 511  # both leave rows over, and with a prime total no rank lies on a boundary


@pytest.fixture(scope="module")
def case():
    """The observed labelling and two drawn ones, of skewed and correlated columns that differ."""
    rng = np.random.default_rng(0)
    rows = rng.gamma(2, size=(N_X + N_Y, 3)) @ [[1, 0.9, 0], [0, 0.6, 0.2], [0, 0, 1]]
    rows[N_X:] *= [1.1, 1, 0.9]
    rows[::130, 2] = rng.normal(25, 0.05, 11)  # a cluster
    stage = staged(rows[:N_X], rows[N_X:])
    contrast = stage.null.lot(0, 2)
    labellings = stage.labellings(contrast)
    assert (labellings[0] == (np.arange(len(rows)) >= N_X)).all()
    return stage.scene, contrast, [Formulas(stage.scene, rows, is_y) for is_y in labellings]


@pytest.mark.parametrize(
    "view", [v for v in VIEWS if v.name not in ("kernel", "patch")], ids=lambda v: v.name
)
def test_a_view_is_its_formula(case, view):
    scene, contrast, formulas = case
    expected = np.array([getattr(own, view.name.replace(" ", "_"))() for own in formulas])
    found = np.array([look.z for look in view(scene).looks(contrast)])
    assert pytest.approx(expected, abs=1e-3) == found.T


def test_the_patch_view_is_its_formula(rng, monkeypatch):
    monkeypatch.setattr("nysmmd_cli.stats.scan.cells.maps._LEAST_ROWS", 0)
    rows = rng.random((N_X + N_Y, 2))
    stage = staged(rows[:N_X], rows[N_X:])
    (patch,) = (view for view in stage.views if view.name == "patch")
    (look,) = patch.looks(stage.null.lot(0, 1))
    expected = Formulas(stage.scene, rows, np.arange(len(rows)) >= N_X).patch()
    assert look.z[:1] == pytest.approx(expected, abs=1e-3)


def test_the_kernel_view_is_the_adaptive_statistic(rng):
    x, y = rng.normal(size=(900, 3)), rng.normal(0.1, size=(333, 3))
    stage = staged(x, y)
    (kernel,) = (view for view in stage.views if view.name == "kernel")
    (look,) = kernel.looks(stage.null.lot(0, 1))
    adaptive = two_sample_test(x, y, adaptive=True, landmarks=8, sampler="uniform")
    assert look.z[0] == pytest.approx(adaptive.statistic, abs=5e-3)
