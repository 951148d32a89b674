"""One table of an .npy or .npz file."""

import math
from collections.abc import Iterator, Sequence

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.tables.arrays import Slot, SlotTable
from nysmmd_cli.tables.numpy.arrays import ArrayReader, Stored, stored_arrays
from nysmmd_cli.tables.numpy.layout import find_tables, layout_of
from nysmmd_cli.tables.table import Batch, reading

_FORM = "a NumPy file"


def npz_tables(path: str, label: str) -> list[str]:
    with reading(label, _FORM):
        arrays = stored_arrays(path)
    # Pickled arrays are offered when there is nothing else, so that the refusal says why.
    return find_tables(arrays) or [name for name, array in arrays.items() if array.dtype.hasobject]


class NumpyTable(SlotTable):
    def __init__(self, path: str, name: str, label: str, transpose: bool) -> None:
        self._reader = ArrayReader(path)
        with reading(label, _FORM), ArrayReader(path) as reader:

            def load(array: Stored) -> Cells:
                return reader.rows(array, slice(0, array.shape[0]))

            self._layout = layout_of(stored_arrays(path), name, label, transpose, load)
        super().__init__(label, self._layout.slots, self._layout.rows)

    @property
    def doubts(self) -> Sequence[str]:
        return self._layout.doubts

    @property
    def neighbours(self) -> Sequence[str]:
        return self._layout.neighbours

    def close(self) -> None:
        self._reader.close()

    def breaks(self) -> Sequence[int] | None:
        is_compressed = any(self._layout.arrays[slot.array].member for slot in self._layout.slots)
        return [0, self.rows] if is_compressed else None

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        with reading(self.label, _FORM):
            yield from super().read(names, start, stop)

    def cells_read(self, array: str, slots: Sequence[Slot]) -> int:
        stored = self._layout.arrays[array]
        cells = len(_positions(stored, slots) or ()) or math.prod(stored.shape[1:])
        return cells * max(stored.dtype.itemsize // 8, 1)

    def fetch(self, array: str, slots: Sequence[Slot], rows: slice) -> tuple[Cells, int]:
        stored = self._layout.arrays[array]
        positions = _positions(stored, slots)
        return self._reader.rows(stored, rows, positions), positions.start if positions else 0


def _positions(array: Stored, slots: Sequence[Slot]) -> range | None:
    """The wanted columns, if they can be read without the others."""
    places = [slot.position for slot in slots if slot.position is not None]
    if not array.is_fortran or array.dtype.names or len(places) < len(slots):
        return None
    return range(min(places), max(places) + 1)
