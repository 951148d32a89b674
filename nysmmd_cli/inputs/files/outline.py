"""What is learnt of a table by opening it."""

from collections.abc import Mapping, Sequence
from typing import Self

from nysmmd_cli.support.records import record
from nysmmd_cli.tables.table import Chain, Column, Table


@record
class Outline:
    label: str
    columns: Sequence[Column]
    rows: int | None
    breaks: Sequence[int] | None
    doubts: Sequence[str]
    neighbours: Sequence[str]
    units: Mapping[str, str]
    chain: Chain | None

    @classmethod
    def of(cls, table: Table, *, looks_around: bool = False) -> Self:
        return cls(
            table.label,
            table.columns,
            table.rows,
            table.breaks(),
            table.doubts,
            table.neighbours if looks_around else (),
            {name: unit for name, unit in table.units.items() if unit},
            table.chain,
        )
