"""Parse a block of lines with Arrow's reader, and find the line at fault when that fails."""

import csv
import re
import shlex
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.columns.ragged import Lists
from nysmmd_cli.errors import InputError
from nysmmd_cli.support.wording import counted
from nysmmd_cli.tables.arrow.cells import cells, with_every_digit
from nysmmd_cli.tables.table import Batch, decoded
from nysmmd_cli.tables.text.cells import BLANKS, COMMENT, RULE, TRAILING_COMMENT, is_meant_as_number
from nysmmd_cli.tables.text.dialect import Dialect
from nysmmd_cli.tables.text.grid import single_spaced, tab_separated


class BlockParser:
    def __init__(
        self, dialect: Dialect, wanted: Sequence[tuple[int, int | None]], label: str
    ) -> None:
        """Each of `wanted` is a column's position, and an element's if the column holds lists."""
        places = [place for place, _ in wanted]
        self._dialect, self._wanted, self._places, self._label = dialect, wanted, places, label
        self._numeric = {place for place in places if dialect.columns[place].kind == "number"}
        self._unnamed = [place for place in range(dialect.width) if place not in dialect.columns]
        self._respelled: set[int] = set()  # numeric columns in a form that Arrow does not take
        filler = re.escape(f" \t{dialect.delimiter}")
        self._not_a_row = re.compile(
            rf"\n(?:[ \t]*{COMMENT}[^\n]*|[{filler}]+|{RULE})(?=\n)".encode()
        )

    def parse(self, block: bytes, first_line: int) -> Batch:
        # Emptied, not removed, so that lines keep their numbers.
        block = self._not_a_row.sub(b"\n", b"\n" + block)
        if self._dialect.grid:
            block = tab_separated(block, first_line, self._dialect, self._label)
        elif self._dialect.delimiter == BLANKS and not self._dialect.is_literal:
            block = single_spaced(block)
        if not block.strip(b"\n"):
            return []
        try:
            as_text = self._respelled & self._numeric
            table = self._read(block, as_text)
        except pa.ArrowInvalid:
            as_text = self._numeric
            block = re.sub(TRAILING_COMMENT.encode(), b"", block, flags=re.MULTILINE)
            try:
                table = self._read(block, as_text)
            except pa.ArrowInvalid as error:
                self._check_rows(block, first_line)
                raise InputError(f"{self._label}: after line {first_line}: {error}") from None
        if b'"' in block and len(table) < len(re.findall(rb"\n[^\n]", block)):
            self._check_rows(block, first_line)  # an open quote swallows the lines after it
        for place in self._unnamed:
            if any(word.strip() for word in table[str(place)].unique().to_pylist()):
                self._check_rows(block, first_line)
        columns: Batch = []
        spelled = cache(lambda: self._read(block, self._numeric))

        def written(place: int) -> pa.Array:
            return spelled()[str(place)].combine_chunks()

        lists: dict[int, pa.Array] = {}
        for place, element in self._wanted:
            array = table[str(place)].combine_chunks()
            if element is None and self._dialect.columns[place].kind == "list":
                columns.append(self._whole_lists(array, place, block, first_line))
                continue
            if element is not None:
                if place not in lists:
                    lists[place] = self._lists(array)
                array = _element(lists[place], element)
            if place in as_text or element is not None:
                columns.append(self._numbers(array, place, block, first_line))
            elif place in self._numeric:
                columns.append(with_every_digit(cells(array), partial(written, place)))
            else:
                columns.append(self._words(array))
        return columns

    def _read(self, block: bytes, as_text: set[int]) -> pa.Table:
        dialect, typed = self._dialect, self._numeric - as_text
        types = {
            str(p): pa.float64() if p in typed else pa.binary()
            for p in (*self._places, *self._unnamed)
        }
        longest = 2**20 if dialect.width < 2000 else len(block)
        return arrow_csv.read_csv(
            pa.py_buffer(block),
            arrow_csv.ReadOptions(
                column_names=[str(place) for place in range(dialect.width)],
                block_size=len(block) if as_text == self._numeric else longest,
            ),
            arrow_csv.ParseOptions(
                delimiter=dialect.delimiter,
                quote_char=False if dialect.is_literal else '"',
                newlines_in_values=b'"' in block,
            ),
            arrow_csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=dialect.missing_words,
                decimal_point=dialect.decimal,
            ),
        )

    def _lists(self, array: pa.Array) -> pa.Array:
        """Without JSON's brackets, so that the cells of an array come row after row."""
        import pyarrow.compute as pc

        bare = pc.replace_substring_regex(array, r"[\[\]]", "")
        return pc.split_pattern(bare, self._dialect.element_delimiter)

    def _whole_lists(self, array: pa.Array, place: int, block: bytes, first_line: int) -> Lists:
        import pyarrow.compute as pc

        def matching(pattern: str) -> Cells:
            return cells(pc.match_substring_regex(array, pattern)) == 1

        words = (word for word in self._dialect.missing_words if word)
        # JSON spells an empty list, so there a blank is missing; in Geant4 it is the empty list.
        blank = [""] if self._dialect.element_delimiter == "," else []
        missing = matching(rf"^\s*({'|'.join([*map(re.escape, words), *blank])})\s*$")
        split = self._lists(array)
        parts = Lists(np.arange(len(split.values)), cells(split.value_lengths()), missing & False)
        parts = parts.without(missing | matching(r"^[\s\[\]]*$"))
        written = split.values.take(pa.array(parts.values))
        numbers = self._numbers(written, place, block, first_line, parts.owners)
        return Lists(numbers, parts.lengths.astype(np.int64), missing)

    def _words(self, array: pa.Array) -> Cells:
        words = cells(array)
        trimmed = {word: word.strip().strip('"') or None for word in set(words)}
        return np.array([trimmed[word] for word in words], object)

    def _numbers(
        self, array: pa.Array, place: int, block: bytes, first_line: int, rows: Cells | None = None
    ) -> Cells:
        """Rewrite padded, quoted, Fortran and boolean cells into the one form that Arrow casts."""
        import pyarrow.compute as pc

        try:
            written = array.cast(pa.string())
        except pa.ArrowInvalid:
            written = pa.array([decoded(cell) for cell in array.to_pylist()], pa.string())
        text = pc.utf8_trim(written, ' \t"\xa0')
        absent = pc.is_in(text, pa.array(self._dialect.missing_words, pa.string()))
        text = pc.if_else(absent, "nan", text)
        rewrites = [(r"−", "-"), (r"^\+", ""), (r"(?i)^true$", "1"), (r"(?i)^false$", "0")]
        if self._dialect.decimal == ",":
            rewrites += [(r"\.", "?"), (",", ".")]
        # Fortran writes D for E, and drops the letter from an exponent of three digits.
        rewrites += [(r"([0-9.])[dD]", r"\1e"), (r"(\.[0-9]+)([-+][0-9]{3})$", r"\1e\2")]
        for pattern, replacement in rewrites:
            if pc.any(pc.match_substring_regex(text, pattern)).as_py():
                text = pc.replace_substring_regex(text, pattern, replacement)
                self._respelled.add(place)
        try:
            return with_every_digit(cells(text.cast(pa.float64())), lambda: text)
        except pa.ArrowInvalid:
            at = _first_uncastable(text)
        row = at if rows is None else rows[at]
        line = next(n for i, (n, _) in enumerate(self._records(block, first_line)) if i == row)
        name, word = self._dialect.columns[place].name, written[at].as_py().strip()[:40]
        remedy = (
            f"If it marks a missing value, add --na {shlex.quote(word)}; "
            f"or leave it out: -x {shlex.quote(name)}."
        )
        if is_meant_as_number(word):
            remedy = (
                f"The decimal mark is taken to be '{self._dialect.decimal}' (see --decimal), and "
                "thousands separators and units are not read."
            )
        elif word.strip('"') == name:
            remedy = "The header is repeated there. Give the files apart, as a glob or a directory."
        elif line == self._dialect.first_line:
            remedy += f" If that line names the columns, add --header {line}."
        raise InputError(
            f"{self._label}: line {line}: '{word}' in column {name} is not a number. {remedy}"
        )

    def _records(self, block: bytes, first_line: int) -> Iterator[tuple[int, list[str]]]:
        lines = (line + "\n" for line in decoded(block).split("\n")[1:])
        quote = None if self._dialect.is_literal else '"'
        reader = csv.reader(lines, delimiter=self._dialect.delimiter, quotechar=quote, strict=True)
        start = first_line
        try:
            for record in reader:
                if record:
                    yield start, record
                start = first_line + reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{self._label}: line {start}: a cell is not closed ({error}). Mend its quotes."
            ) from None

    def _check_rows(self, block: bytes, first_line: int) -> None:
        for line, record in self._records(block, first_line):
            if len(record) != self._dialect.width and line == self._dialect.first_line:
                raise InputError(
                    f"{self._label}: line {line} has {counted(len(record), 'cell')}, where the "
                    f"rows below have {self._dialect.width}. Mend it, or give --skip-rows {line}."
                )
            if len(record) != self._dialect.width:
                raise InputError(
                    f"{self._label}: line {line} has {counted(len(record), 'cell')}, where the "
                    f"other rows have {self._dialect.width}. Mend or remove that line; if it is "
                    "the last, the file may be truncated."
                )
            if any(record[place].strip() for place in self._unnamed):
                raise InputError(
                    f"{self._label}: line {line} has a value in a column that has no name and is "
                    "empty in the first rows. Name that column in a header."
                )


def _element(lists: pa.Array, element: int) -> pa.Array:
    """An empty cell where a list is too short."""
    offsets = np.from_dlpack(lists.offsets).astype(np.int64)
    places = offsets[:-1] + element
    return lists.values.take(pa.array(places, mask=places >= offsets[1:])).fill_null(b"")


def _first_uncastable(text: pa.Array) -> int:
    low, high = 0, len(text)
    while high - low > 1:
        middle = (low + high) // 2
        try:
            text[low:middle].cast(pa.float64())
            low = middle
        except pa.ArrowInvalid:
            high = middle
    return low
