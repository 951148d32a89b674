"""Read the TOML file that names the nuisance parameters of X."""

import math
import os
from typing import Any

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.choosing.requests import definition
from nysmmd_cli.inputs.rows.recipe import Formula
from nysmmd_cli.support.records import record
from nysmmd_cli.support.wording import nearest
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.table import decoded
from nysmmd_cli.tables.urls import is_url, named_by, shown

MAX_NUISANCES = 200
_MAX_BYTES = 2**20
SIDES = ("up", "down")


@record
class Side:
    """X at plus or minus one standard deviation of a nuisance."""

    label: str
    definitions: tuple[Formula, ...] = ()
    weight: Formula | None = None
    sample: tuple[str, ...] = ()

    @property
    def is_reread(self) -> bool:
        return bool(self.definitions or self.sample)


@record
class Declared:
    name: str
    sides: tuple[Side | None, ...]  # up and down
    normalisation: float


def read_systematics(path: str) -> list[Declared]:
    import tomllib

    try:
        if not storage.is_file(path):
            raise OSError(0, "it is no regular file" if storage.exists(path) else "no such file")
        with storage.open_bytes(path) as file:
            data = file.read(_MAX_BYTES + 1)
        if len(data) > _MAX_BYTES:
            raise OSError(0, "it is over the limit of 1 MiB")
        text = data.decode("utf-16") if data[:2] in (b"\xff\xfe", b"\xfe\xff") else decoded(data)
        tables = tomllib.loads(text.removeprefix("\ufeff"))
    except OSError as error:
        raise InputError(f"{path}: cannot be read as systematics: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}.") from None
    if not 0 < len(tables) <= MAX_NUISANCES:
        raise InputError(
            f"{path}: names {len(tables):,} nuisances. Give 1 to {MAX_NUISANCES}, each as a [name]."
        )
    return [_nuisance(path, name, table) for name, table in tables.items()]


def _keys(where: str, table: Any, known: tuple[str, ...], prefix: str = "") -> dict[str, Any]:
    spelled = [prefix + key for key in known]
    if not isinstance(table, dict) or not table:
        raise InputError(f"{where}: needs one of {', '.join(spelled)}.")
    for key in table.keys() - known:
        # A key of the other level is the likeliest mistake of all.
        others = [] if prefix else [f"up.{each}" for each in ("define", "weight", "sample")]
        raise InputError(
            f"{where}: no key {prefix}{key}. {nearest(prefix + key, spelled + others)}"
        )
    return table


def _nuisance(path: str, name: str, table: Any) -> Declared:
    where = f"{shown(path)}: [{name}]"
    table = _keys(where, table, (*SIDES, "normalisation"))
    size = table.get("normalisation", 0.0)
    is_number = isinstance(size, int | float) and not isinstance(size, bool) and math.isfinite(size)
    if "normalisation" in table and not (is_number and 0 < abs(size) < 1):
        raise InputError(
            f"{where}: normalisation is {size!r}. Give a relative uncertainty, such as 0.02 for 2%."
        )
    sides = (_side(path, where, key, table[key]) if key in table else None for key in SIDES)
    return Declared(name, tuple(sides), float(size))


def _side(path: str, where: str, key: str, table: Any) -> Side:
    table, label = _keys(where, table, ("define", "weight", "sample"), f"{key}."), f"{where} {key}"

    def texts(name: str) -> list[str]:
        values = table.get(name, [])
        values = values if isinstance(values, list) else [values]
        if name in table and not (values and all(isinstance(v, str) and v.strip() for v in values)):
            raise InputError(f"{label}.{name}: give text in quotes, or a list of such.")
        return values

    if type(weight := table.get("weight", "")) not in (str, int, float):
        raise InputError(f"{label}.weight: give one expression in quotes, or a number.")
    samples = (
        f"@{_named_in(path, spec[1:])}" if spec[0] == "@" else _named_in(path, spec)
        for spec in texts("sample")
    )
    return Side(
        label,
        tuple(definition(text, f"{label}.define") for text in texts("define")),
        Formula(f"{label}.weight", str(weight)) if "weight" in table else None,
        tuple(samples),
    )


def _named_in(path: str, name: str) -> str:
    if is_url(path):
        return named_by(path, name)
    return name if is_url(name) else storage.anchored(storage.expanded(name), os.path.dirname(path))
