"""Array types, and the run of rows that every way of resampling consumes."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from nysmmd_cli.support.records import record

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

_TILE_CELLS = 2**19
_LINE_COLUMNS = 8  # of a row, in one line of the cache

Task = TypeVar("Task")
Answer = TypeVar("Answer")
Other = TypeVar("Other")


class Mapper(Protocol):
    """As the built-in `map`. One with threads takes a few tasks ahead of its answers."""

    def __call__(
        self, function: Callable[[Task], Answer], tasks: Iterable[Task], /
    ) -> Iterator[Answer]: ...


def both(
    mapper: Mapper, aside: Callable[[], Answer], here: Callable[[], Other]
) -> tuple[Answer, Other]:
    """One on the mapper's threads, while this thread does the other."""
    found: list[Other] = []

    def tasks() -> Iterator[Callable[[], Answer]]:
        yield aside
        found.append(here())  # the mapper has handed out its task, and asks for another

    (answer,) = mapper(lambda work: work(), tasks())
    return answer, found[0]


@record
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


def columns_in_turn(table: Floats) -> Iterator[Floats]:
    """As `table.T`, but each column's values lie together, which is quicker in a wide table."""
    for run in slices(table.shape[1], _LINE_COLUMNS):
        yield from np.ascontiguousarray(np.ascontiguousarray(table[:, run]).T)
