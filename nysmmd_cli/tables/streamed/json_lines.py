"""JSON Lines: an object for each row, a line for each object."""

import codecs
import io
import json
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import IO, Any

import pyarrow as pa

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.records import record
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.compression import open_decompressed
from nysmmd_cli.tables.streamed.json_shapes import JsonColumn, NotNumberError, Shape
from nysmmd_cli.tables.streamed.table import BLOCK_BYTES, StreamedTable
from nysmmd_cli.tables.table import check_width, decoded, reading

MAX_LINE = 2**22
_DECODER = json.JSONDecoder()


def open_lines(path: str) -> IO[str]:
    with open_decompressed(path) as file:
        is_wide = file.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    encoding = "utf-16" if is_wide else "utf-8-sig"
    return io.TextIOWrapper(open_decompressed(path), encoding, "surrogateescape")


def as_object(line: str) -> dict[str, Any] | None:
    """The object that a line holds, if it holds one and nothing else."""
    line = line.strip()
    if not line.isascii():  # it may be Latin-1
        line = decoded(line.encode(errors="surrogateescape"))
    try:
        value, end = _DECODER.raw_decode(line)
    except (ValueError, RecursionError):
        return None
    return value if type(value) is dict and end == len(line) else None


def _blocks(path: str, label: str) -> Iterator[dict[int, dict[str, Any]]]:
    """Objects, by the numbers of their lines."""
    with reading(label, "JSON Lines"), open_lines(path) as file:
        block, size = {}, 0
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE + 1), ""), 1):
            if len(line) > MAX_LINE:
                raise InputError(f"{label}: line {number:,} is over 4 MiB. Write a row a line.")
            if (row := as_object(line)) is not None:
                block[number] = row
            elif not line.isspace():
                raise InputError(
                    f"{label}: line {number:,} is not one whole JSON object: {line.strip()[:60]!r}."
                    " JSON Lines has one on each line. If the file was cut short, write it again."
                )
            if (size := size + len(line)) >= BLOCK_BYTES and block:
                yield block
                block, size = {}, 0
        if block:
            yield block


@record
class _Survey:
    columns: list[JsonColumn]
    rows: int
    has_lone_values: bool


@lru_cache(maxsize=256)
def _survey(path: str, label: str, _stamp: storage.FileStamp) -> _Survey:
    shape, rows, keys = Shape(), 0, 0
    with reading(label, "JSON Lines"):
        for block in _blocks(path, label):
            rows += len(block)
            check_width(keys := keys + shape.observe(list(block.values())), label)
        if not keys:
            raise InputError(f"{label}: its JSON objects are empty. Check the step that wrote it.")
        return _Survey(list(shape.leaves()), rows, shape.has_lone_values())


class JsonLinesTable(StreamedTable):
    def __init__(self, path: str, label: str, missing_words: Sequence[str] = ()) -> None:
        self._path, self._missing = path, frozenset(missing_words)
        self._survey = _survey(path, label, storage.stamp(path))
        with reading(label, "JSON Lines"):
            super().__init__(pa.schema([(c.name, c.type) for c in self._survey.columns]), label)

    @property
    def doubts(self) -> Sequence[str]:
        doubt = "a key holds lists and single values; each of those is read as a list of one."
        return [doubt] if self._survey.has_lone_values else []

    def count_rows(self, tick: Callable[[int], None]) -> int:
        return self._survey.rows

    def blocks(self, fields: Sequence[str]) -> Iterator[list[pa.Array]]:
        columns = {column.name: column for column in self._survey.columns}
        for block in _blocks(self._path, self.label):
            rows = list(block.values())
            with reading(self.label, "JSON Lines"):
                try:
                    arrays = [columns[name].array(rows, self._missing) for name in fields]
                except NotNumberError:
                    self._name_the_word(block, [columns[name] for name in fields])
                    raise
            yield arrays

    def _name_the_word(self, block: dict[int, Any], columns: Sequence[JsonColumn]) -> None:
        for column in (column for column in columns if column.is_mixed):
            for number, row in block.items():
                try:
                    column.array([row], self._missing)
                except NotNumberError as word:
                    raise InputError(
                        f"{self.label}: line {number:,} has {str(word)[:60]!r} in {column.name}, "
                        "which holds numbers on other lines. If that marks a missing value, "
                        "give it to --na; otherwise leave the column out with -x."
                    ) from None
