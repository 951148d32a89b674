"""What every reader offers: named columns, and batches of a range of rows."""

import re
import shlex
from collections import Counter
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, Literal, Self

from nysmmd_cli.errors import InputError, NysmmdError, RemoteError
from nysmmd_cli.support.records import record

MAX_COLUMNS = 100_000
INDEX_REASON = "a stored pandas index"
BESIDE_REASON = "it lies beside the main columns; name it in -c to test it"
DURATION_REASON = "a duration; name it in -c to test it, in seconds"
SAMPLER_REASON = "a diagnostic of Stan's sampler; name it in -c to test it"

Batch = list[Any]  # cells for each name, or `Lists` for the bare name of a ragged column
Kind = Literal["number", "text", "list", "ambiguous", "other"]


@record
class Column:
    name: str
    type: str
    kind: Kind
    note: str | None = None  # why it is left out by default, if its kind does not say
    aliases: tuple[str, ...] = ()  # other names that mean it, such as c0 or a branch's path
    shape: tuple[int, ...] = ()  # of a list that has the same cells in every row
    is_flat: bool = False  # stored as one list, so that a lone index counts through all its cells
    is_parameter: bool = False  # of a chain, so that even an array is tested by default

    @property
    def reason(self) -> str | None:
        """Why the column is not tested by default, or None if it is."""
        if self.is_parameter and self.shape:
            return self.note
        if self.shape and not self.note:
            return f"an array; -c {shlex.quote(self.name)} tests every cell"
        first = shlex.quote(f"{self.name}[0]") if self.kind == "list" else ""
        reasons = {
            "text": "text; it can be used in --where and --split-by, and is tested if -c names it",
            "list": f"a list; choose an element, as in -c {first}, or a range",
            "ambiguous": "several columns have this name",
            "other": "not a number",
        }
        return self.note or reasons.get(self.kind)


@record
class Chain:
    """What a file is known to hold because of the sampler that wrote it."""

    sampler: str
    warmup_rows: int = 0  # that are passed over


class Table:
    label: str
    columns: Sequence[Column]
    rows: int | None  # None for text, whose length is known only once it is parsed
    chain: Chain | None = None

    @property
    def units(self) -> Mapping[str, str]:
        """Those that the file states, by column."""
        return {}

    @property
    def doubts(self) -> Sequence[str]:
        """Guesses about the layout that the user should know of."""
        return ()

    @property
    def neighbours(self) -> Sequence[str]:
        """Other tables of the file that hold numbers for as many rows, as FILE:NAME takes them."""
        return ()

    def backing_files(self) -> Sequence[str]:
        """The absolute paths of other files that hold this table's data."""
        return ()

    def breaks(self) -> Sequence[int] | None:
        """The rows at which reading can start without waste, or None if it can anywhere."""
        return None

    def read(self, names: Sequence[str], start: int, stop: int | None) -> Iterator[Batch]:
        """Columns, ragged lists or cells of lists, for rows [start, stop). An alias serves too."""
        raise NotImplementedError

    def count_rows(self, tick: Callable[[int], None]) -> int:
        return self.rows or 0

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def distinct_columns(columns: Sequence[Column], label: str) -> list[Column]:
    """One column per name; a name that several have is marked, so that none stands for them all."""
    check_width(len(columns), label)
    uses = Counter(column.name for column in columns)
    by_name = {
        c.name: c if uses[c.name] == 1 else Column(c.name, c.type, "ambiguous") for c in columns
    }
    return list(by_name.values())


def check_width(count: int, label: str, remedy: str = "Write fewer columns.") -> None:
    if count > MAX_COLUMNS:
        raise InputError(f"{label}: has {count:,} columns; the limit is {MAX_COLUMNS:,}. {remedy}")


def split_element(name: str) -> tuple[str, int | None]:
    """`Jet_pt[0]` is element 0 of `Jet_pt`."""
    match = re.fullmatch(r"(.*)\[([0-9]{1,9})\]", name, re.DOTALL)
    return (match[1], int(match[2])) if match else (name, None)


def split_cell(name: str, known: Container[str]) -> tuple[str, tuple[int, ...]]:
    """`showers[2][5]` is cell (2, 5) of `showers`. A known name wins over reading its brackets."""
    base = name
    cell: tuple[int, ...] = ()
    while base not in known:
        base, element = split_element(base)
        if element is None:
            break
        cell = (element, *cell)
    return base, cell


def cell_name(base: str, cell: Sequence[int]) -> str:
    return base + "".join(f"[{index}]" for index in cell) if cell else base


def batch_rows(columns: int) -> int:
    return min(max(2**20 // max(columns, 1), 256), 65536)


def decoded(text: bytes) -> str:
    """UTF-8 if it is valid, and otherwise Latin-1, which any bytes are."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


@contextmanager
def tolerating(*faults: type[Exception]) -> Iterator[None]:
    """Pass over a fault of the file, but not one of its server, which must not alter a result."""
    try:
        yield
    except RemoteError:
        raise
    except faults:
        pass


@contextmanager
def reading(label: str, form: str) -> Iterator[None]:
    """Name the file in whatever a format's library raises: on damaged bytes that is anything."""
    try:
        yield
    except (NysmmdError, MemoryError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300].rstrip(".") or type(error).__name__
        raise InputError(
            f"{label}: cannot be read as {form}: {cause}. "
            "If it is truncated or damaged, copy or write it again."
        ) from error
