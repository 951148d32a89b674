"""Join the views into one statistic, and rank the observed labelling among the others.

Spare labellings put each view on one scale. They are not among those that are ranked, and see the
observed one no differently from the rest, so the level is exact however rough that scale is.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers, Mapper, slices
from nysmmd_cli.stats.nulls.decision import Z_TOLERANCE
from nysmmd_cli.stats.scan.nulls.contrast import LOT, BinNull, Contrast
from nysmmd_cli.stats.scan.view import Look, View
from nysmmd_cli.support.records import record

# With 100 spare labellings, the noise of the scale costs 0.01 of power.
_LEAST_SPARE, _MOST_SPARE = 100, 300
# With many permutations, lots are scored together, which spares calls and still fills the threads.
_MOST_JOINED, _LEAST_TASKS = 4, 8
_LEAST_DEVIATION = 0.1  # of a view's z; one that hardly varies must not be magnified


@record
class Search:
    looks: list[Look]
    look_scores: Floats
    global_p: Floats  # of each look
    view_scores: dict[str, float]
    column_p: Floats
    statistics: Floats  # the observed one first


class _Standard(NamedTuple):
    """The mean and the deviation of some z over the spare labellings, as columns."""

    mean: Floats
    deviation: Floats

    @classmethod
    def of(cls, z: Floats) -> Self:
        deviation = np.maximum(z.std(axis=1, keepdims=True), _LEAST_DEVIATION)
        return cls(z.mean(axis=1, keepdims=True), deviation)

    def scores(self, z: Floats) -> Floats:
        return (z - self.mean) / self.deviation


class _Scale:
    """From the z of each look and labelling, to scores of each view and of each column."""

    def __init__(self, looks: Sequence[Look], columns: int) -> None:
        self.views = list(dict.fromkeys(look.view for look in looks))
        self._of_view = [[i for i, k in enumerate(looks) if k.view is view] for view in self.views]
        self._of_column: list[list[int]] = [[] for _ in range(columns)]
        for index, look in enumerate(looks):
            if look.view.judges_one_column:
                self._of_column[look.columns[0]].append(index)
        spare = np.array([look.z[1:] for look in looks])
        self._looks, self._views = _Standard.of(spare), _Standard.of(self._largest(spare))

    def _largest(self, z: Floats) -> Floats:
        return np.array([z[own].max(axis=0) for own in self._of_view])

    def of_views(self, z: Floats) -> Floats:
        return self._views.scores(self._largest(z))

    def joined(self, view_scores: Floats) -> Floats:
        return log_sum_exp(view_scores + np.log([[view.counts_as] for view in self.views]))

    def of_columns(self, z: Floats) -> Floats:
        scores = self._looks.scores(z)
        return np.array([log_sum_exp(scores[own]) if own else 0 * z[0] for own in self._of_column])

    def of_looks(self, looks: Sequence[Look]) -> Floats:
        """Each on the scale of its view's largest."""
        own = [self.views.index(look.view) for look in looks]
        standard = _Standard(self._views.mean[own], self._views.deviation[own])
        return standard.scores(np.array([look.z[:1] for look in looks]))


def log_sum_exp(scores: Floats) -> Floats:
    """Unlike the maximum, it adds up views that each see a little."""
    top = scores.max(axis=0)
    return top + np.log(np.exp(scores - top).sum(axis=0))


def ranked_lots(permutations: int) -> Iterator[tuple[int, int]]:
    """The number and the size of each. Lot 0 is the observed labelling and the spare ones."""
    joined = min(max(permutations // LOT // _LEAST_TASKS, 1), _MOST_JOINED)
    for part in slices(permutations, joined * LOT):
        yield 1 + part.start // LOT, part.stop - part.start


def looks_of(views: Sequence[View], contrast: Contrast) -> list[Look]:
    return [look for view in views for look in view.looks(contrast)]


def search(views: Sequence[View], null: BinNull, permutations: int, mapper: Mapper) -> Search:
    spare = min(max(3 * permutations // 2, _LEAST_SPARE), _MOST_SPARE)
    lots = mapper(
        lambda lot: looks_of(views, null.lot(*lot)), [(0, spare), *ranked_lots(permutations)]
    )
    looks = next(lots)
    scale = _Scale(looks, views[0].scene.layout.columns)
    observed = np.array([look.z[:1] for look in looks])
    view_scores, column_scores = scale.of_views(observed), scale.of_columns(observed)
    looks += [aside for look in looks for aside in look.asides]
    look_scores = scale.of_looks(looks)
    rising = np.argsort(column_scores[:, 0], kind="stable")

    statistics = [scale.joined(view_scores)]
    looks_reached, columns_reached = np.ones(len(looks)), np.ones(len(rising))  # by the observed
    for lot in lots:
        z = np.array([look.z for look in lot])
        scores = scale.of_views(z)
        statistics.append(scale.joined(scores))
        # A look competes with the best of all views, which allows for the whole search. A column
        # competes with itself and all weaker ones: the step-down of Westfall and Young.
        rivals = np.maximum.accumulate(scale.of_columns(z)[rising])
        looks_reached += _reached(scores.max(axis=0), look_scores)
        columns_reached += _reached(rivals, column_scores[rising])
    # No column is more significant than a stronger one.
    column_p = np.empty(len(rising))
    column_p[rising] = np.maximum.accumulate(columns_reached[::-1])[::-1] / (permutations + 1)
    return Search(
        looks,
        look_scores[:, 0],
        looks_reached / (permutations + 1),
        {view.name: float(s) for view, s in zip(scale.views, view_scores[:, 0], strict=True)},
        column_p,
        np.concatenate(statistics),
    )


def _reached(drawn: Floats, observed: Floats) -> Integers:
    return np.count_nonzero(drawn >= observed - Z_TOLERANCE, axis=1)
