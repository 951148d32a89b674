"""Name whatever holds numbers for the tested rows, and is not tested."""

import shlex
from collections.abc import Iterable, Iterator, Sequence

from nysmmd_cli.result import Notice
from nysmmd_cli.tables.catalog import Catalog
from nysmmd_cli.tables.formats import Location
from nysmmd_cli.tables.table import BESIDE_REASON, Column
from nysmmd_cli.wording import listed

_CODE = "untested_numbers"


def untested_notices(catalog: Catalog, skipped: Iterable[str]) -> Iterator[Notice]:
    columns = {name: c for name in skipped if (c := catalog.in_sample(name, None))}
    words = {name: word for name, column in columns.items() if (word := _word(name, column))}
    if words:
        example = shlex.quote(",".join(list(words.values())[:3]))
        message = (
            f"Not tested, though they hold numbers for these rows: {listed(words, 30)}. "
            f"To test them, name them or their elements, as in -c {example}"
        )
        yield Notice(code=_CODE, message=message)
    if nested := [name for name, column in columns.items() if _is_nested_list(column)]:
        message = (
            f"Not tested, as lists of lists of varying length: {listed(nested, 30)}. "
            "Write the elements that matter as columns of their own."
        )
        yield Notice(code=_CODE, message=message)


def _word(name: str, column: Column) -> str | None:
    """What -c takes to test the column, if it holds numbers."""
    if column.kind == "list":
        return name if column.shape else f"{name}[0]"
    return name if (column.kind, column.note) == ("number", BESIDE_REASON) else None


def _is_nested_list(column: Column) -> bool:
    is_nested = column.kind == "other" and column.type.startswith("list of list of ")
    return is_nested and not column.type.endswith(("string", "binary"))


def neighbour_notices(files: Sequence[tuple[Location, Sequence[str]]]) -> Iterator[Notice]:
    """Each file comes with its other tables of as many rows. A table being tested is not one."""
    tested = {(location.path, location.table.strip("/")) for location, _ in files}
    examples: dict[str, str] = {}
    for location, names in files:
        for name in names:
            if (location.path, name.strip("/")) not in tested:
                examples.setdefault(name, location.label.removesuffix(f":{location.table}"))
    if examples:
        name, file = next(iter(examples.items()))
        message = (
            f"Not tested, though they hold numbers for as many rows: {listed(examples, 30)}. "
            f"To test one, name it after each file, as in {shlex.quote(f'{file}:{name}')}"
        )
        yield Notice(code=_CODE, message=message)
