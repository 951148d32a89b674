"""Refuse rows that cuts would put in both samples, which would then not be independent."""

from collections.abc import Iterator, Sequence

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.files.locate import Located, Samples
from nysmmd_cli.inputs.rows.selection import Selection, read_columns
from nysmmd_cli.inputs.rows.source import Source
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.formats import table_names


def check_disjoint(
    samples: Samples, sources: Sequence[Source], selection: Selection, threads: Threads
) -> None:
    pairs = [(sources[x], sources[y]) for x, y in _shared(samples) if sources[x].rows]
    if not pairs:
        return

    def check(pair: tuple[Source, Source]) -> None:
        x, y = (_passing(source, selection) for source in pair)
        row, ahead = 0, np.empty(0, bool)
        for kept in x:  # the two may come in batches of different sizes
            while len(ahead) < len(kept):
                ahead = np.concatenate([ahead, next(y)])
            if (both := kept & ahead[: len(kept)]).any():
                raise InputError(
                    f"{pair[0].location.label}: is in both samples, and row "
                    f"{row + both.argmax() + 1:,} passes the cuts of both, so they would not be "
                    "independent. Give a --where-x and a --where-y that do not overlap."
                )
            row, ahead = row + len(kept), ahead[len(kept) :]
            threads.tick(len(kept))

    threads.progress.stage("Checking that no row is in both", sum(x.rows for x, _ in pairs))
    list(threads.map(check, pairs))


def _passing(source: Source, selection: Selection) -> Iterator[Cells]:
    return (kept for _, kept in read_columns(source, selection, [], 0, source.rows))


def _shared(samples: Samples) -> Iterator[tuple[int, int]]:
    """The numbers of a file of X and one of Y that are the same table, under whatever names."""
    if samples.is_one_object:
        yield 0, 1
    in_x: dict[tuple[int, int], list[int]] = {}
    for number, file in enumerate(samples.files):
        if file.origin is None:
            continue
        twins = in_x.setdefault(storage.stamp(file.origin).identity, [])
        if file.sample == 0:
            twins.append(number)
        else:
            yield from ((x, number) for x in twins if _same_table(samples.files[x], file))


def _same_table(first: Located, second: Located) -> bool:
    if first.location.format == "fits":
        from nysmmd_cli.tables.fits.table import hdu_number

        numbers = {hdu_number(f.path, f.table, f.label) for f in (first.location, second.location)}
        return len(numbers) == 1
    names = {file.location.table.strip("/") for file in (first, second)}
    if first.location.format == "root":
        names = {name.partition(";")[0] for name in names}
    # A group may be named, or the one table inside it.
    return len(names) == 1 or ("" in names and len(table_names(first.location)) == 1)
