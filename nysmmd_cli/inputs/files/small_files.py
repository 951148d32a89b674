"""Read many small Parquet files once for all passes, since opening them is most of their cost."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

from nysmmd_cli.errors import OutputError
from nysmmd_cli.inputs.files.scratch import Scratch
from nysmmd_cli.inputs.rows.source import Source
from nysmmd_cli.support.files import replacing
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables.formats import Location, open_table
from nysmmd_cli.tables.packed import can_pack, pack
from nysmmd_cli.tables.urls import is_url

_MANY_FILES = 64
_SMALL_CELLS = 2**15
_MOST_BYTES = 2**28  # of temporary space; the files beyond it are read where they are


def with_small_files_packed(
    sources: Sequence[Source], scratch: Scratch, tag: str, threads: Threads
) -> list[Source]:
    """Sources that give the same rows. A plan that is stored or sent keeps the user's files."""
    small = [number for number, source in enumerate(sources) if _is_small(source)]
    packed = list(sources)
    if len(small) < _MANY_FILES or scratch.is_kept or scratch.is_shared:
        return packed
    threads.progress.stage("Reading small files", len(small))
    try:
        copy = scratch.path(f"{tag}small-files")
        # On one thread: more would only queue for the interpreter's lock.
        with replacing(copy, durable=False) as partial, partial.open("wb") as file:
            for number in small:
                source = None if file.tell() > _MOST_BYTES else _packed(sources[number], file, copy)
                if source is None:
                    break
                packed[number] = source
                threads.tick(1)
    except (OSError, OutputError):  # no room, and the files themselves still serve
        return list(sources)
    return packed


def _is_small(source: Source) -> bool:
    """Remote files are left out, as the passes fetch several of them at once."""
    location, cells = source.location, source.rows * len(source.fields)
    return location.format == "parquet" and not is_url(location.path) and 0 < cells <= _SMALL_CELLS


def _packed(source: Source, file: IO[bytes], copy: Path) -> Source | None:
    """None if it has text or lists, as its fellows then have too."""
    names = list(dict.fromkeys(source.fields.values()))
    with open_table(source.location) as table:
        batches = list(table.read(names, 0, source.rows))
    if len(batches) != 1 or not can_pack(batches[0]):
        return None
    places = {name: str(place) for place, name in enumerate(names)}
    return replace(
        source,
        location=Location(source.location.label, str(copy), "packed", pack(batches[0], file)),
        fields={alias: places[name] for alias, name in source.fields.items()},
    )
