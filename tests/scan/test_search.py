"""The level is exact: one function scores every labelling, and the p-values are its ranks."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import logsumexp

from nysmmd_cli.stats.nulls.decision import Z_TOLERANCE
from nysmmd_cli.stats.scan.nulls.contrast import LOT
from nysmmd_cli.stats.scan.search import looks_of, ranked_lots, search
from tests.passes.test_relabelling import keys_stay_with_their_rows  # noqa: F401
from tests.scan.staging import staged


def every_labelling(rows, n_y):
    return np.array([np.isin(range(rows), own) for own in combinations(range(rows), n_y)])


def staged_as(rows, is_y, **options):
    """The rows stay put. Also gives their order in the stage, where X's come first."""
    table = {f"c{index}": column for index, column in enumerate(rows.T)}
    stage = staged(table | {"k": is_y}, split_by="k", **options)
    return stage, np.argsort(is_y, kind="stable")


def test_each_labelling_of_a_tiny_table_scores_the_same_whichever_is_observed(rng):
    rows, labellings = rng.normal(size=(6, 2)), every_labelling(6, 2)
    stages = [staged_as(rows, is_y, landmarks=3, pool=5) for is_y in labellings]
    observed = np.column_stack([stage.z(stage.null.lot(0, 1))[:, 0] for stage, _ in stages])
    assert np.unique(observed.round(2), axis=1).shape[1] == len(labellings)
    for stage, order in stages[::7]:
        assert stage.z(stage.contrast(labellings[:, order])) == pytest.approx(observed, abs=2e-3)


def test_swapping_the_observed_labelling_with_a_drawn_one_swaps_every_z(rng, monkeypatch):
    """With bins of several rows, rows left over, and a pool that is a part of the table."""
    monkeypatch.setattr("nysmmd_cli.stats.scan.cells.maps._LEAST_ROWS", 0)
    rows, options = rng.gamma(2, size=(1301, 3)), {"pool": 700}
    rows[:, 1] += rows[:, 0]  # a relation
    first, _ = staged_as(rows, np.arange(1301) >= 790, **options)
    contrast = first.null.lot(0, 1)
    observed, drawn = first.labellings(contrast)
    assert drawn.sum() == observed.sum() > (drawn & observed).sum()
    swapped, _ = staged_as(rows, drawn, **options)
    assert (
        len({look.view for look in looks_of(first.views, contrast)}) >= len(first.views) - 1
    )  # a cluster
    assert swapped.z(swapped.null.lot(0, 1))[:, 0] == pytest.approx(
        first.z(contrast)[:, 1], abs=2e-3
    )


def test_every_labelling_is_drawn_equally_often(rng):
    stage = staged(rng.normal(size=4), rng.normal(size=2))
    drawn, counts = np.unique(stage.labellings(stage.null.lot(1, 6000)), axis=0, return_counts=True)
    assert sorted(map(tuple, drawn)) == sorted(map(tuple, every_labelling(6, 2)))
    assert counts == pytest.approx(400, abs=4 * np.sqrt(400))


def test_the_spare_labellings_are_not_the_ranked_ones(rng):
    stage = staged(*rng.normal(size=(2, 50)))
    drawn = np.vstack([stage.labellings(stage.null.lot(index, 20)) for index in range(3)])
    assert len(np.unique(drawn, axis=0)) == 1 + 3 * 20


def test_over_every_labelling_no_p_value_is_small_too_often(rng):
    stage = staged(rng.normal(size=(4, 2)), rng.normal(size=(3, 2)))
    labellings, views = every_labelling(7, 3), stage.views

    def searched(observed):
        others = np.delete(labellings, observed, axis=0)
        lots = np.vstack([labellings[observed], labellings]), others
        null = SimpleNamespace(lot=lambda index, _: stage.contrast(lots[index]))
        return search(views, null, len(others), map)

    searches = [searched(index) for index in range(len(labellings))]
    statistics = np.array([found.statistics[0] for found in searches])
    for index, found in enumerate(searches):
        assert found.statistics[1:] == pytest.approx(np.delete(statistics, index), abs=1e-4)
    for name in ("global_p", "column_p"):
        least = np.array([getattr(found, name).min() for found in searches])
        assert len(set(least)) > 10
        assert all(np.mean(least <= alpha) <= alpha for alpha in least)


@pytest.fixture(scope="module")
def ranking():
    """A search over two lots, and each look's z under the spare and the ranked labellings."""
    x, y = np.random.default_rng(0).normal(size=(2, 500, 4))
    stage = staged(x, y + np.array([0.12, 0, 0.2, 0.12]))
    lots = []

    def lot(index, size):
        lots.append(stage.null.lot(index, size))
        return lots[-1]

    found = search(stage.views, SimpleNamespace(lot=lot), 299, map)
    first, *others = map(stage.z, lots)
    looks = found.looks[: len(first)]  # without the asides
    return found, looks, first[:, 1:], np.hstack([first[:, :1], *others])


def standardised(z, spare):
    return (z - spare.mean()) / max(spare.std(), 0.1)


def p_value(observed, ranked):
    return np.mean(ranked >= observed - Z_TOLERANCE)


def test_the_statistic_and_global_p_against_a_ranking_by_hand(ranking):
    found, looks, spare, z = ranking
    names = np.array([look.view.name for look in looks])
    spare_best = {name: spare[names == name].max(axis=0) for name in names}
    scores = np.array([standardised(z[i], spare_best[name]) for i, name in enumerate(names)])
    of_views = {name: scores[names == name].max(axis=0) for name in names}
    assert found.view_scores == pytest.approx({name: own[0] for name, own in of_views.items()})

    kernel_thrice = [*of_views.values(), of_views["kernel"], of_views["kernel"]]
    assert found.statistics == pytest.approx(logsumexp(kernel_thrice, axis=0))
    expected = [p_value(own[0], scores.max(axis=0)) for own in scores]
    assert len(set(expected)) > 5
    assert found.global_p[: len(looks)] == pytest.approx(expected)


def test_the_column_p_values_against_a_step_down_by_hand(ranking):
    found, looks, spare, z = ranking
    scores = {column: [] for column in range(4)}
    for look, own, own_spare in zip(looks, z, spare, strict=True):
        if look.view.name in ("column", "shift", "window", "tail"):
            scores[look.columns[0]].append(standardised(own, own_spare))
    left = {column: logsumexp(own, axis=0) for column, own in scores.items()}
    expected, so_far = {}, 0
    while left:
        strongest = max(left, key=lambda column: left[column][0])
        so_far = max(so_far, p_value(left[strongest][0], np.max(list(left.values()), axis=0)))
        expected[strongest] = so_far
        del left[strongest]
    assert found.column_p == pytest.approx([expected[column] for column in range(4)])


def test_columns_that_are_copies_have_one_p_value(rng):
    """The one that is taken second has fewer rivals, but may not be the more significant."""
    x, y = rng.normal(size=(2, 200, 1))
    stage = staged(np.hstack([x, x[::-1]]), np.hstack([y, y[::-1]]) + 0.2)
    first, second = search(stage.views, stage.null, 199, map).column_p
    assert 0.005 < first == second


def test_lots_that_are_scored_together_are_the_same_labellings(rng):
    stage = staged(*rng.normal(size=(2, 50)))
    together = stage.labellings(stage.null.lot(3, LOT + 9))
    apart = [stage.labellings(stage.null.lot(*lot)) for lot in ((3, LOT), (4, 9))]
    assert np.array_equal(together, np.vstack(apart))
    assert list(ranked_lots(4400))[-2:] == [(15, 2 * LOT), (17, 4400 - 16 * LOT)]
