"""Join the views into one statistic, and rank the observed labelling among the others.

Spare labellings put each view on one scale. They are not among those that are ranked, and see the
observed one no differently from the rest, so the level is exact however rough that scale is.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers, Mapper, slices
from nysmmd_cli.stats.nulls.decision import Z_TOLERANCE
from nysmmd_cli.stats.scan.contrast import Contrast
from nysmmd_cli.stats.scan.look import Look
from nysmmd_cli.stats.scan.views import Views

COLUMN_VIEWS = ("column", "shift", "window", "tail")
_SPARE = 100, 300  # the least and the most; with 100 the noise of the scale costs 0.01 of power
_LOT = 256  # part of every stream's key
_KERNEL_COUNTS = 3  # as a view for each of its bandwidths
_LEAST_DEVIATION = 0.1

# Lot 0 is the observed labelling and then the spare ones; later lots are the ones to rank.
Lots = Callable[[int, int], Contrast]


@dataclass(frozen=True)
class Search:
    looks: list[Look]
    look_scores: Floats
    global_p: Floats  # of each look
    view_scores: dict[str, float]
    column_p: Floats
    statistics: Floats  # the observed one first


class _Scale:
    """From the looks' z to scores: of each view, and of each column from its own views."""

    def __init__(self, looks: Sequence[Look], columns: int) -> None:
        self.views = list(dict.fromkeys(look.view for look in looks))
        self._members = [[i for i, k in enumerate(looks) if k.view == view] for view in self.views]
        self._of_column: list[list[int]] = [[] for _ in range(columns)]
        for index, look in enumerate(looks):
            if look.view in COLUMN_VIEWS:
                self._of_column[look.columns[0]].append(index)
        spare = np.array([look.z[1:] for look in looks])
        self._look = _mean_and_deviation(spare)
        self._view = _mean_and_deviation(self._largest(spare))

    def _largest(self, z: Floats) -> Floats:
        return np.array([z[members].max(axis=0) for members in self._members])

    def of_views(self, z: Floats) -> Floats:
        return (self._largest(z) - self._view[0]) / self._view[1]

    def joined(self, scores: Floats) -> Floats:
        counts = [[_KERNEL_COUNTS if view == "kernel" else 1] for view in self.views]
        return log_sum_exp(scores + np.log(counts))

    def of_columns(self, z: Floats) -> Floats:
        scores = (z - self._look[0]) / self._look[1]
        return np.array([log_sum_exp(scores[own]) for own in self._of_column])

    def of_looks(self, looks: Sequence[Look]) -> Floats:
        own = [self.views.index(look.view) for look in looks]
        return ([look.z[0] for look in looks] - self._view[0][own, 0]) / self._view[1][own, 0]


def _mean_and_deviation(z: Floats) -> tuple[Floats, Floats]:
    deviation = np.maximum(z.std(axis=1, keepdims=True), _LEAST_DEVIATION)
    return z.mean(axis=1, keepdims=True), deviation


def log_sum_exp(scores: Floats) -> Floats:
    """Unlike the maximum, it adds up views that each see a little."""
    top = scores.max(axis=0)
    return top + np.log(np.exp(scores - top).sum(axis=0))


def ranked_lots(permutations: int) -> Iterator[tuple[int, int]]:
    """The number and the size of each."""
    return enumerate((part.stop - part.start for part in slices(permutations, _LOT)), 1)


def search(views: Views, lots: Lots, permutations: int, mapper: Mapper) -> Search:
    looks = list(views.looks(lots(0, min(max(3 * permutations // 2, _SPARE[0]), _SPARE[1]))))
    scale = _Scale(looks, views.layout.columns)
    observed = np.array([look.z[:1] for look in looks])
    looks += [aside for look in looks for aside in look.asides]
    look_scores, view_scores = scale.of_looks(looks), scale.of_views(observed)
    column_scores = scale.of_columns(observed)
    rising = np.argsort(column_scores[:, 0], kind="stable")

    def ranked(lot: tuple[int, int]) -> tuple[Floats, Integers, Integers]:
        z = np.array([look.z for look in views.looks(lots(*lot))])
        scores = scale.of_views(z)
        # Westfall and Young: a column competes with itself and all weaker ones.
        rivals = np.maximum.accumulate(scale.of_columns(z)[rising])
        return (
            scale.joined(scores),
            _reached(scores.max(axis=0), look_scores[:, None]),
            _reached(rivals, column_scores[rising]),
        )

    statistics, looks_reached, columns_reached = _gathered(
        mapper(ranked, ranked_lots(permutations))
    )
    column_p = np.empty(len(rising))
    column_p[rising] = np.maximum.accumulate(1 + columns_reached[::-1])[::-1] / (permutations + 1)
    return Search(
        looks,
        look_scores,
        (1 + looks_reached) / (permutations + 1),
        dict(zip(scale.views, view_scores[:, 0].tolist(), strict=True)),
        column_p,
        np.concatenate([scale.joined(view_scores), *statistics]),
    )


def _reached(drawn: Floats, observed: Floats) -> Integers:
    return np.count_nonzero(drawn >= observed - Z_TOLERANCE, axis=1)


def _gathered(
    lots: Iterable[tuple[Floats, Integers, Integers]],
) -> tuple[list[Floats], Integers, Integers]:
    statistics, looks, columns = [], np.zeros(1, int), np.zeros(1, int)
    for own, more_looks, more_columns in lots:
        statistics.append(own)
        looks, columns = looks + more_looks, columns + more_columns
    return statistics, looks, columns
