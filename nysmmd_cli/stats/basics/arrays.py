"""Array types, and the run of rows that every way of resampling consumes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

_TILE_CELLS = 2**19

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Mapper(Protocol):
    """Anything that behaves as the built-in `map`, such as a pool of threads."""

    def __call__(
        self, function: Callable[[Task], Answer], tasks: Iterable[Task], /
    ) -> Iterator[Answer]: ...


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows of the pooled sample, centred and scaled."""

    points: Floats
    is_y: Flags
    weights: Floats | None
    x_before: int
    y_before: int
    values: Floats  # the points, in the user's units
    varied: Floats | None = None  # X's other weights
    groups: NDArray[np.uint64] | None = None

    @property
    def start(self) -> int:
        return self.x_before + self.y_before

    @property
    def stop(self) -> int:
        return self.start + len(self.points)


def slices(length: int, step: int) -> Iterator[slice]:
    return (slice(start, min(start + step, length)) for start in range(0, length, step))


def row_tiles(table: Floats) -> Iterator[slice]:
    """Runs of rows so short that copies of one take little memory, however wide the table is."""
    return slices(len(table), max(_TILE_CELLS // max(table.shape[1], 1), 1))
