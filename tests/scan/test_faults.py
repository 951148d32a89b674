"""Every view earns its place: there is a fault that it sees more clearly than any other does."""

import numpy as np
import pytest
from scipy import linalg

from nysmmd_cli.stats.scan.search import search
from nysmmd_cli.stats.scan.views import VIEWS
from tests.scan.staging import staged

ROWS = 3000


def gaussians(rng, columns):
    return rng.normal(size=(2, ROWS, columns))


def rippled(rng, columns, waves, depth):
    x, y = rng.random((2, ROWS, columns))
    return x, y + depth * np.sin(waves * np.pi * y) / (waves * np.pi)


def moved_peaks(rng, columns, offset):
    x, y = gaussians(rng, columns) + 8 * rng.integers(20, size=(2, ROWS, columns))
    return x, y + offset


def with_a_thin_axis(rows):
    """The first column becomes nearly the sum of three, and close to none of them."""
    rows[..., 0] = rows[..., 1:4].sum(axis=-1) + 0.1 * rows[..., 0]
    return rows


def mixed(rows):
    """The 16 columns become principal axes of rising width, each with a part in every column."""
    return rows * np.geomspace(1, 1000, 16) @ linalg.hadamard(16)


def a_fine_ripple(rng):
    return rippled(rng, 1, 50, 0.6)


def a_ripple_in_every_column(rng):
    return rippled(rng, 10, 3, 0.2)


def peaks_moved_in_one_column(rng):
    return moved_peaks(rng, 1, 0.3)


def peaks_moved_in_every_column(rng):
    return moved_peaks(rng, 8, 0.15)


def a_bump(rng):
    x, y = gaussians(rng, 1)
    y[:120] = rng.normal(1.2, 0.04, (120, 1))
    return x, y


def a_few_far_values(rng):
    x, y = rng.normal(size=(2, 100_000, 1))
    y[:20, 0] = np.geomspace(4.4, 8, 20)  # with no gap that would make them a cluster
    return x, y


def a_cluster_far_out(rng):
    x, y = rng.normal(size=(2, 100_000, 1))
    x[:4, 0] = 5.5, 6, 6.5, 7  # which spoil the tail beyond it
    y[:16] = rng.normal(5, 0.01, (16, 1))
    return x, y


def a_dead_patch(rng):
    x, y = rng.random((2, ROWS, 4))
    return x, y[(np.abs(y[:, :2] - 0.5) > 0.125).any(axis=1)]


def a_small_dead_patch(rng):
    x, y = rng.random((2, 12_000, 2))
    return x, y[(np.abs(y - 0.5) > 0.032).any(axis=1)]


def back_to_back(rng, widths):
    first = rng.uniform(0, 2 * np.pi, (2, ROWS))
    second = first + np.pi + widths * rng.normal(size=(2, ROWS))
    return np.stack([first, second], axis=-1) % (2 * np.pi) - np.pi


def a_digitised_ratio(rng):
    rows = gaussians(rng, 2)
    rows[1, :, 1] += 0.05 * np.sin(20 * rows[1, :, 1])
    return np.exp(rows @ [[1, 1], [0, 0.1]]) * [1, 5]


def a_few_stray_angles(rng):
    widths = np.full((2, ROWS), 0.02)
    widths[1, :60] = 0.15
    return back_to_back(rng, widths)


def a_shift_across_correlated_columns(rng):
    rows = gaussians(rng, 16)
    rows[1, :, 6:10] += 0.12  # neither the widest axes nor the thinnest
    turn, _ = np.linalg.qr(rng.normal(size=(16, 16)))  # so that no two columns cancel the widest
    return rows * np.geomspace(1, 1000, 16) @ turn


def two_layers_about_a_plane(rng):
    rows = gaussians(rng, 6)
    rows[1, :900, 0] = rng.choice([-1, 1], 900) + rng.normal(0, 0.2, 900)
    return with_a_thin_axis(rows)


def a_few_rows_off_a_plane(rng):
    rows = gaussians(rng, 14)
    rows[1, :40, 0] = rng.uniform(3.5, 4.5, 40)
    return with_a_thin_axis(rows)


def a_shell(rng):
    x, y = gaussians(rng, 10)
    y[:900] *= np.sqrt(10) / np.linalg.norm(y[:900], axis=1, keepdims=True)
    return x, y


def a_few_outliers(rng):
    x, y = gaussians(rng, 14)
    y[:35] = rng.choice([-1.8, 1.8], (35, 14)) + rng.normal(0, 0.1, (35, 14))
    return x, y


def every_correlation_changed(rng):
    rows = gaussians(rng, 16)
    change = np.triu(rng.choice([-0.025, 0.025], (16, 16)), 1)
    rows[1] += rows[1] @ (change + change.T)
    return mixed(rows)


def one_correlation_changed(rng):
    x, y = gaussians(rng, 14)
    y[:, 0] = 0.2 * y[:, 1] + np.sqrt(1 - 0.2**2) * y[:, 0]
    return x, y


def a_dependence_of_three_columns(rng):
    x, y = gaussians(rng, 3)
    y[:, 0] *= np.sign(y.prod(axis=1))
    return x, y


FAULT_OF_VIEW = {
    "column": a_fine_ripple,
    "all columns": a_ripple_in_every_column,
    "shift": peaks_moved_in_one_column,
    "all shifts": peaks_moved_in_every_column,
    "window": a_bump,
    "tail": a_few_far_values,
    "cluster": a_cluster_far_out,
    "box": a_dead_patch,
    "patch": a_small_dead_patch,
    "relation": a_digitised_ratio,
    "relation tail": a_few_stray_angles,
    "mean": a_shift_across_correlated_columns,
    "components": two_layers_about_a_plane,
    "component tail": a_few_rows_off_a_plane,
    "radius": a_shell,
    "radius tail": a_few_outliers,
    "covariance": every_correlation_changed,
    "pair": one_correlation_changed,
    "kernel": a_dependence_of_three_columns,
}


def test_every_view_has_a_fault():
    assert {view.name for view in VIEWS} == set(FAULT_OF_VIEW)


@pytest.mark.parametrize("name", FAULT_OF_VIEW)
def test_a_view_sees_its_fault_best(rng, name):
    stage = staged(*FAULT_OF_VIEW[name](rng), landmarks=32)
    scores = search(stage.views, stage.null, 1, map).view_scores
    own = scores.pop(name)
    assert own > max(4, *scores.values())
