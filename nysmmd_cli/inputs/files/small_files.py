"""Read many small Parquet files once for all passes, since opening them is most of their cost.

If no columns are named, a file's numbers are packed when it is first opened. Otherwise it is opened
once more, when it is known which of them are needed.
"""

import functools
from collections.abc import Callable, Sequence, Sized
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

from nysmmd_cli.errors import InputError, OutputError
from nysmmd_cli.inputs.files.outline import Outline
from nysmmd_cli.inputs.files.scratch import Scratch
from nysmmd_cli.inputs.rows.source import Source
from nysmmd_cli.support.files import replacing
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables.formats import Location, open_table
from nysmmd_cli.tables.packed import Pack, Piece
from nysmmd_cli.tables.urls import is_url

_MANY_FILES = 64
_SMALL_CELLS = 2**15
_MOST_BYTES = 2**28  # of temporary space; the files beyond it are read where they are
_MOST_PROCESSES = 4  # so many take about the memory that the passes will
_FILES_PER_PROCESS = 500
_HEAD_START = 400  # files that this process reads while another starts

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class SmallFiles:
    """A plan that is stored or sent keeps the user's files, so for such a one none is packed."""

    def __init__(self, scratch: Scratch, tag: str, threads: Threads) -> None:
        self._scratch, self._tag, self._threads = scratch, tag, threads
        self._may_pack = not (scratch.is_kept or scratch.is_shared)
        self._pieces: dict[int, Piece | None] = {}

    def outlines(self, locations: Sequence[Location], *, takes_all: bool) -> dict[int, Outline]:
        """Of the local Parquet files by their numbers, if there are many."""
        local = {number: own for number, own in enumerate(locations) if _is_local_parquet(own)}
        if len(local) < _MANY_FILES:
            return {}
        room = _MOST_BYTES if takes_all and self._may_pack else 0
        outlines, pieces = zip(*self._each(_opened, [*local.values()], room, "all"), strict=True)
        self._pieces = dict(zip(local, pieces, strict=True))
        return dict(zip(local, outlines, strict=True))

    def packed(self, sources: Sequence[Source], spared: Sequence[set[str]]) -> list[Source]:
        """Sources that give the same rows, less the fields that each sample can spare."""
        if not (self._pieces and self._may_pack):
            return list(sources)
        sources = [_without(spared[source.sample], source) for source in sources]
        lacking = {
            number: source
            for number, source in enumerate(sources)
            if number in self._pieces
            and _is_small(source.rows, source.fields)
            and not _holds(self._pieces[number], source)
        }
        room = _MOST_BYTES - sum(piece.size for piece in self._pieces.values() if piece)
        if room > 0 and len(lacking) >= _MANY_FILES:
            self._threads.progress.stage("Reading small files", len(lacking))
            pieces = self._each(_needed_columns, [*lacking.values()], room, "needed")
            self._pieces |= zip(lacking, pieces, strict=True)
        return [_in_pack(self._pieces.get(number), own) for number, own in enumerate(sources)]

    def _each(
        self, read: Callable[[Task, Pack], Answer], tasks: list[Task], room: int, name: str
    ) -> list[Answer]:
        """Each process takes a run of the files, and fills a pack of its own."""
        from nysmmd_cli.support.processes import begun_elsewhere

        count = max(min(self._threads.count, _MOST_PROCESSES, len(tasks) // _FILES_PER_PROCESS), 1)
        each = (len(tasks) - _HEAD_START) // count  # of the other processes
        own_files = len(tasks) - (count - 1) * each
        edges = [0, *(own_files + other * each for other in range(count))]
        own, *others = (
            functools.partial(
                _read_run, read, tasks[start:stop], self._copy(name, start, room), room // count
            )
            for start, stop in pairwise(edges)
        )
        with ExitStack() as stack:
            waits = [stack.enter_context(begun_elsewhere(work)) for work in others]
            answers = own(self._threads.tick)
            for wait in waits:
                answers += wait()
                self._threads.tick(each)
        return answers

    def _copy(self, name: str, first: int, room: int) -> Path | None:
        with suppress(OSError):
            return self._scratch.path(f"{self._tag}small-files-{name}-{first}") if room else None
        return None


def _read_run(
    read: Callable[[Task, Pack], Answer],
    tasks: list[Task],
    copy: Path | None,
    room: int,
    tick: Callable[[int], None] = lambda files: None,
) -> list[Answer]:
    def read_all(pack: Pack) -> list[Answer]:
        answers = []
        for task in tasks:
            answers.append(read(task, pack))
            tick(1)
        return answers

    if copy:
        with (
            suppress(OSError, OutputError),  # no room, and the files themselves still serve
            replacing(copy, durable=False) as partial,
            partial.open("wb") as file,
        ):
            return read_all(Pack(str(copy), file, room))
    return read_all(Pack())


def _opened(location: Location, pack: Pack) -> tuple[Outline, Piece | None]:
    with open_table(location) as table:
        names = [column.name for column in table.columns if column.kind == "number"]
        piece = None
        if pack.has_room and _is_small(table.rows or 0, names):
            with suppress(InputError):  # the fault may be in a column that is left out
                piece = pack.add(table, names)
        return Outline.of(table), piece


def _needed_columns(source: Source, pack: Pack) -> Piece | None:
    if not pack.has_room:
        return None
    with open_table(source.location) as table:
        return pack.add(table, list(dict.fromkeys(source.fields.values())))


def _is_local_parquet(location: Location) -> bool:
    """The passes fetch several remote ones at once."""
    return location.format == "parquet" and not is_url(location.path)


def _is_small(rows: int, names: Sized) -> bool:
    return 0 < rows * len(names) <= _SMALL_CELLS


def _without(names: set[str], source: Source) -> Source:
    fields = {alias: name for alias, name in source.fields.items() if alias not in names}
    return replace(source, fields=fields) if names else source


def _holds(piece: Piece | None, source: Source) -> bool:
    return piece is not None and piece.places.keys() >= set(source.fields.values())


def _in_pack(piece: Piece | None, source: Source) -> Source:
    if not (piece and _holds(piece, source)):
        return source
    return replace(
        source,
        location=Location(source.location.label, piece.path, "packed", piece.name),
        fields={alias: piece.places[name] for alias, name in source.fields.items()},
    )
