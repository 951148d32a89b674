"""What preparing the inputs passed over or guessed, for `checks` to put into words."""

import shlex
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.inputs.choosing.catalog import Catalog
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.table import BESIDE_REASON, Column


@record
class Glance:
    """Some rows of columns that are skipped."""

    columns: dict[str, Cells]
    is_y: Cells
    weights: Cells
    stretches: Cells | None  # which part of its sample a row is in, if rows come in clusters


@record
class UnitClash:
    column: str
    units: tuple[tuple[str, str], ...]  # each with a file that states it
    is_within_sample: bool


@dataclass
class LeftOut:
    files: list[list[str]] = field(default_factory=list)  # beside each sample's data
    doubts: dict[str, list[str]] = field(default_factory=dict)  # each with its files
    # The columns in which two lots of one sample's files differ, and those files.
    differing: list[tuple[list[str], list[str], list[str]]] = field(default_factory=list)
    unshared: list[tuple[str, list[str]]] = field(default_factory=list)  # by the sample's label
    numbers: dict[str, str] = field(default_factory=dict)  # each with its word for -c
    nested_lists: list[str] = field(default_factory=list)
    tables: dict[str, str] = field(default_factory=dict)  # of as many rows, each with a file
    # Columns named like weights that vary, each with its largest value seen in a sample.
    weights: dict[str, dict[int, float]] = field(default_factory=dict)
    samples: int = 2  # or 1, for a table that is split
    glance: Glance | None = None
    units: list[UnitClash] = field(default_factory=list)
    warmup: dict[str, int] = field(default_factory=dict)  # the rows passed over, by file

    def note_columns(self, catalog: Catalog, skipped: Iterable[str]) -> None:
        for name in skipped:
            if (column := catalog.in_sample(name, None)) is None:
                continue
            if word := _word(name, column):
                self.numbers[name] = word
            elif _is_nested_list(column):
                self.nested_lists.append(name)
        for sample in range(len(catalog.sample_labels)):
            first, *others = catalog.schemas(sample)
            for other in others:
                if names := first.columns.keys() ^ other.columns.keys():
                    self.differing.append((sorted(names), other.labels, first.labels))
                    break


def naming_advice(words: Sequence[str]) -> str:
    example = f"-c {shlex.quote(','.join(words[:3]))}"
    if ragged := next((word.removesuffix("[0]") for word in words if word.endswith("[0]")), None):
        example += f", or give each element a row with -c {shlex.quote(ragged)} --explode"
    return f"To test them, name them or their elements, as in {example}"


def _word(name: str, column: Column) -> str | None:
    """What -c takes to test the column, if it holds numbers."""
    if column.kind == "list":
        return name if column.shape else f"{name}[0]"
    return name if (column.kind, column.note) == ("number", BESIDE_REASON) else None


def _is_nested_list(column: Column) -> bool:
    is_nested = column.kind == "other" and column.type.startswith("list of list of ")
    return is_nested and not column.type.endswith(("string", "binary"))
