"""The usable rows of all files in order, readable from any offset."""

from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.runs import Part, read_run, runs_of
from nysmmd_cli.inputs.rows.selection import read_rows
from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.stats.basics.hashes import Keys
from nysmmd_cli.support.records import record

_CHUNK_CELLS = 2**20
_WIDE_COLUMNS = 256  # from which the pools, readers and counters leave room for half as many


@record
class Piece:
    """Consecutive usable rows, in the user's units."""

    values: Floats
    is_y: Flags
    weights: Floats | None
    sources: Integers
    places: Integers
    x_before: int
    y_before: int
    varied: Floats | None = None  # X's other weights
    groups: Keys | None = None
    elements: Integers | None = None  # each row's place in its list

    @property
    def stop(self) -> int:
        return self.x_before + self.y_before + len(self.is_y)

    def part(self, start: int, stop: int) -> "Piece":
        rows, skipped_y = slice(start, stop), int(np.count_nonzero(self.is_y[:start]))
        return Piece(
            self.values[rows],
            self.is_y[rows],
            None if self.weights is None else self.weights[rows],
            self.sources[rows],
            self.places[rows],
            self.x_before + start - skipped_y,
            self.y_before + skipped_y,
            None if self.varied is None else self.varied[rows],
            None if self.groups is None else self.groups[rows],
            None if self.elements is None else self.elements[rows],
        )


def _joined(pieces: list[Piece]) -> Piece:
    first = pieces[0]
    if len(pieces) == 1:
        return first
    weights = [piece.weights for piece in pieces if piece.weights is not None]
    varied = [piece.varied for piece in pieces if piece.varied is not None]
    groups = [piece.groups for piece in pieces if piece.groups is not None]
    elements = [piece.elements for piece in pieces if piece.elements is not None]
    return Piece(
        np.concatenate([piece.values for piece in pieces]),
        np.concatenate([piece.is_y for piece in pieces]),
        np.concatenate(weights) if weights else None,
        np.concatenate([piece.sources for piece in pieces]),
        np.concatenate([piece.places for piece in pieces]),
        first.x_before,
        first.y_before,
        np.concatenate(varied) if varied else None,
        np.concatenate(groups) if groups else None,
        np.concatenate(elements) if elements else None,
    )


@record
class UsableRows:
    inputs: Inputs
    counts: Integers  # the usable rows of X and of Y in each partition

    @property
    def rows(self) -> int:
        return int(self.counts.sum())

    def partitions_of(self, start: int, stop: int) -> list[int]:
        """Those that hold any of the usable rows [start, stop)."""
        sizes = self.counts.sum(axis=1)
        ends = np.cumsum(sizes)
        return np.flatnonzero(np.minimum(ends, stop) > np.maximum(ends - sizes, start)).tolist()

    def chunks(self, start: int, stop: int, size: int) -> Iterator[Piece]:
        """Rows [start, stop), cut at multiples of `size` however the files are laid out."""
        columns = len(self.inputs.selection.columns)
        most_cells = _CHUNK_CELLS // 2 if columns >= _WIDE_COLUMNS else _CHUNK_CELLS
        while size > 1024 and size * columns > most_cells:
            size //= 2
        waiting: list[Piece] = []
        for piece in self._pieces(start, stop):
            first = piece.x_before + piece.y_before
            while start < min(piece.stop, stop):
                edge = min((start // size + 1) * size, stop)
                waiting.append(piece.part(start - first, edge - first))
                start = waiting[-1].stop
                if start == edge:
                    yield _joined(waiting)
                    waiting = []
            if start == stop:
                return

    def _pieces(self, start: int, stop: int) -> Iterator[Piece]:
        selection, wanted = self.inputs.selection, self.partitions_of(start, stop)
        if not wanted:
            return
        parts, counts = self._parts(wanted)
        before = self.counts[: wanted[0]].sum(axis=0)
        ends, done = before + np.cumsum(counts, axis=0), 0
        number, source, first, last = parts[0]
        partition_rows = self.inputs.partitions[wanted[0]][2] - first
        # Elements may be as many as their events by chance.
        if self.counts[wanted[0], source.sample] == partition_rows and not selection.lists:
            skipped = start - int(before.sum())  # every row is usable, so its place is known
            parts[0] = number, source, first + skipped, last
            before[source.sample] += skipped
        for run in runs_of(parts, selection):
            done += len(run)
            expected = ends[done - 1]
            numbers = np.array([number for number, *_ in run])
            for rows, positions in read_run(run, selection):
                after = before + np.bincount(rows.is_y, minlength=2)
                if (after > expected).any():
                    break
                own = (rows.values, rows.is_y, rows.weights, numbers[positions], rows.places)
                optional = (rows.varied, rows.groups, rows.elements)
                yield Piece(*own, int(before[0]), int(before[1]), *optional)
                before = after
            if (before != expected).any():
                label = run[0][1].location.label
                raise InputError(f"{label}: changed while it was read. Run again.")

    def _parts(self, wanted: list[int]) -> tuple[list[Part], Integers]:
        """With their counts. Neighbours in a file make one part, so that it is opened once."""
        partitions, parts, starts = self.inputs.partitions, [], []
        for _, run in groupby(enumerate(wanted), lambda p: (partitions[p[1]][0], p[1] - p[0])):
            positions, indices = zip(*run, strict=True)
            (number, first, _), last = partitions[indices[0]], partitions[indices[-1]][2]
            parts.append((number, self.inputs.sources[number], first, last))
            starts.append(positions[0])
        return parts, np.add.reduceat(self.counts[wanted], starts)


class VariedRows(NamedTuple):
    values: Floats
    weights: Floats
    file: int
    places: Integers  # in that file


def varied_rows(inputs: Inputs, start: int, stop: int, whole: int) -> Iterator[VariedRows]:
    """The rows of X in the share [start, stop) of `whole` of a variation's files.

    Only sums are wanted of a variation, so its usable rows need no pass of their own to be counted.
    """
    total = sum(source.rows for source in inputs.sources)
    first, last = (end * total // whole for end in (start, stop))
    for source in inputs.sources:
        if max(first, 0) < min(last, source.rows):
            for rows in read_rows(source, inputs.selection, max(first, 0), min(last, source.rows)):
                if rows.weights is not None and not rows.is_y.all():
                    is_x = ~rows.is_y
                    yield VariedRows(
                        rows.values[is_x], rows.weights[is_x], source.index, rows.places[is_x]
                    )
        first, last = first - source.rows, last - source.rows
