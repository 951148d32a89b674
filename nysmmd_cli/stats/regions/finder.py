"""Find regions in a grid of cells, for the scan and for `--explain` alike.

Sum the cells into candidate boxes, take the strongest that do not touch, and drop any that only
echoes a stronger one.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.support.lazy import lazy
from nysmmd_cli.support.records import record

Span = tuple[int, int]  # a half-open range of cells along one axis
_SMALL_GRID = 64  # cells, up to which one product of matrices beats running sums
_LEAST_OWN_SHARE = 0.5


@record
class Candidates:
    """Each family has an array of spans for each axis, and stands for all their combinations."""

    shape: tuple[int, ...]
    families: tuple[tuple[Integers, ...], ...]

    @classmethod
    def along(cls, cells: int, spans: Integers) -> Self:
        return cls((cells,), ((spans,),))

    def __len__(self) -> int:
        return sum(math.prod(map(len, family)) for family in self.families)

    @lazy
    def spans(self) -> Integers:
        """By candidate, axis and end."""
        boxes = []
        for family in self.families:
            choices = np.indices([len(spans) for spans in family]).reshape(len(family), -1)
            boxes.append(np.stack([own[at] for own, at in zip(family, choices, strict=True)], 1))
        return np.concatenate(boxes)

    def region(self, index: int) -> tuple[Span, ...]:
        return tuple((low, high) for low, high in self.spans[index].tolist())

    def sums(self, cells: Floats) -> Floats:
        """From the grid's cells along the last axis, to the candidates."""
        if len(self.shape) > 1 and math.prod(self.shape) <= _SMALL_GRID:
            return cells @ self._membership
        return self._by_running_sums(cells)

    @lazy
    def _membership(self) -> Floats:
        return self._by_running_sums(np.eye(math.prod(self.shape), dtype=np.float32))

    def _by_running_sums(self, cells: Floats) -> Floats:
        leading, parts = cells.shape[:-1], []
        for family in self.families:
            sums = cells.reshape(*leading, *self.shape)
            for axis, spans in enumerate(family, len(leading)):
                sums = _span_sums(sums, spans, axis)
            parts.append(sums.reshape(*leading, -1))
        return np.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0]

    def peaks(self, scores: Floats, most: int, least_score: float) -> Iterator[int]:
        """The strongest candidates that do not touch each other."""
        left = scores.copy()
        for _ in range(most):
            if left.max(initial=0) <= least_score:
                return
            yield (best := int(left.argmax()))
            (lows, highs), (own_lows, own_highs) = np.moveaxis(self.spans, 2, 0), self.spans[best].T
            left[((lows <= own_highs) & (highs >= own_lows)).all(axis=1)] = 0


def _span_sums(cells: Floats, spans: Integers, axis: int) -> Floats:
    shape = list(cells.shape)
    shape[axis] += 1
    below = np.zeros(shape, cells.dtype)
    np.cumsum(cells, axis=axis, out=below[(slice(None),) * axis + (slice(1, None),)])
    return below.take(spans[:, 1], axis=axis) - below.take(spans[:, 0], axis=axis)


class Footprint(NamedTuple):
    gap: float  # Y's share of a region less X's
    inside: Flags  # which of the pool's rows it holds


def is_echo(new: Footprint, z: float, stronger: Sequence[Footprint], clear_z: float) -> bool:
    """Whether the stronger regions explain most of a gap, or leave it less than `clear_z`.

    An excess in a region shows in any box that favours it, and as a deficit in the rest.
    """
    echo = sum(
        old.gap * (new.inside[old.inside].mean() - new.inside[~old.inside].mean())
        for old in stronger
        if old.inside.any() and not old.inside.all()
    )
    own_share = 1 - echo / (new.gap or math.inf)
    return bool(own_share <= _LEAST_OWN_SHARE or own_share * abs(z) < clear_z)
