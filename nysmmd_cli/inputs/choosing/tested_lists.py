"""Which of the tested columns --explode takes apart."""

import shlex
from collections.abc import Collection

from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.inputs.choosing.catalog import Catalog
from nysmmd_cli.inputs.choosing.patterns import Pick
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables.table import split_cell


def lists_among(
    catalog: Catalog, chosen: dict[str, Pick], excluded: Collection[str]
) -> tuple[str, ...]:
    """By the selection's names for them."""
    lists = {name: pick.spelling for name, pick in chosen.items() if _is_list(catalog, name)}
    if not lists:
        others = [name for name in catalog.names if _is_list(catalog, name)]
        remedy = f"Name one in -c: {listed(others)}." if others else "Remove it."
        raise InputError(
            f"{catalog.sample_labels[0]}: --explode needs a list of numbers among the tested "
            f"columns, and there is none. {remedy}"
        )
    for name in lists:
        for schema in catalog.schemas():
            if (column := schema.column(name)) and len(column.shape) > 1:
                raise InputError(
                    f"{schema.labels[0]}: --explode takes lists of one axis, and {name} has the "
                    f"shape {list(column.shape)}. Choose a part, as in "
                    f"-c {shlex.quote(name + '[0]' * (len(column.shape) - 1))}"
                )
    for name in excluded:
        if name not in lists and split_cell(name, catalog.names)[0] in lists:
            raise OptionError(f"-x {name}: --explode takes whole lists. Cut elements with --where.")
    return tuple(lists.values())


def _is_list(catalog: Catalog, name: str) -> bool:
    column = catalog.in_sample(name, None)
    return column is not None and column.kind == "list"
