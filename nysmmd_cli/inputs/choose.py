"""Turn the user's options into a selection of columns and rows."""

import shlex
from dataclasses import dataclass

import numpy as np

from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.inputs.left_out import LeftOut, naming_advice
from nysmmd_cli.settings import Settings
from nysmmd_cli.tables.catalog import Catalog
from nysmmd_cli.tables.cuts import parse_cut
from nysmmd_cli.tables.patterns import Pick, cells_of, expand
from nysmmd_cli.tables.selection import Selection, Value, as_number
from nysmmd_cli.wording import listed

MAX_TESTED_COLUMNS = 10_000
_COMPARABLE = ("number", "text")


@dataclass(frozen=True)
class Choice:
    selection: Selection
    needs: tuple[dict[str, str], ...]  # per sample: the selection's names, and the catalog's
    named: frozenset[str]  # tested columns that the user asked for by name
    skipped: dict[str, str]


def choose(catalog: Catalog, settings: Settings, left_out: LeftOut) -> Choice:
    shared = _cut_names(catalog, settings.where)
    split_column, split_values = _split(catalog, settings.split_by)
    roles = {split_column: "the column to split by"} if split_column else {}
    weights = [_weight(catalog, settings, sample) for sample in (0, 1)]
    roles |= dict.fromkeys(filter(None, weights), "a weight")
    chosen, skipped = _tested(catalog, settings, roles, left_out)
    shared |= {pick.spelling: name for name, pick in chosen.items()}
    shared |= {split_column: split_column} if split_column else {}
    tested = [pick.spelling for pick in chosen.values()]
    needs = tuple(dict(shared) for _ in catalog.sample_labels)
    for sample, name in enumerate(weights):
        if name:
            needs[min(sample, len(needs) - 1)][name] = name
    selection = Selection(
        columns=tuple(tested),
        where=settings.where,
        split_column=split_column,
        split_values=split_values,
        weight_columns=tuple(weights),
        is_weighted=settings.is_weighted,
        sentinels=_sentinels(catalog, settings.na, tested, needs),
        drop_missing=settings.missing == "drop",
    )
    named = frozenset(pick.spelling for pick in chosen.values() if pick.by_name)
    return Choice(selection, needs, named, skipped)


def _cut_names(catalog: Catalog, where: str | None) -> dict[str, str]:
    if where is None:
        return {}
    cut = parse_cut(where)
    if number := next(filter(catalog.find, cut.bare_numbers), None):
        raise OptionError(
            f"--where: {number} is read as a number, so that comparison is the same for every "
            f"row. For the column of that name, write `{number}` in backticks."
        )
    names = {typed: catalog.resolve(typed, "--where") for typed in cut.names}
    kinds = {
        t: catalog.require(name, "--where", _COMPARABLE, None).kind for t, name in names.items()
    }
    # On no rows at all, this finds text that is used as a number before any file is read.
    cut.passes(
        {t: np.empty(0, object if kind == "text" else float) for t, kind in kinds.items()}, 0
    )
    return names


def _split(catalog: Catalog, split_by: str | None) -> tuple[str | None, tuple[Value, ...]]:
    if split_by is None:
        return None, ()
    typed, _, listing = (split_by, "", "") if catalog.find(split_by) else split_by.partition("=")
    name = catalog.resolve(typed, "--split-by")
    is_text = catalog.require(name, "--split-by", _COMPARABLE, None).kind == "text"
    if typed == split_by:
        return name, ()
    words = [word.strip().strip("'\"") for word in listing.split(",")]
    values = tuple(word if is_text else as_number(word) for word in words)
    if len(values) != 2 or values[0] == values[1] or None in values:
        wanted = "words" if is_text else "numbers"
        example = shlex.quote(f"{name}=A,B")
        raise OptionError(f"--split-by {split_by}: give two different {wanted}, as in {example}")
    return name, tuple(value for value in values if value is not None)


def _weight(catalog: Catalog, settings: Settings, sample: int) -> str | None:
    if not isinstance(typed := settings.weights[sample], str):
        return None
    option = f"--weight-{'xy'[sample]}" if settings.weight is None else "--weight"
    name, own = catalog.resolve(typed, option), min(sample, len(catalog.sample_labels) - 1)
    if catalog.in_sample(name, own) is None:
        raise InputError(
            f"{catalog.sample_labels[own]}: has no column {name}. "
            f"To weight only the other sample, give --weight-{'yx'[sample]} alone."
        )
    catalog.require(name, option, ("number",), own)
    return name


def _tested(
    catalog: Catalog, settings: Settings, roles: dict[str, str], left_out: LeftOut
) -> tuple[dict[str, Pick], dict[str, str]]:
    candidates = {name: Pick(name) for name in catalog.names}
    if settings.columns:
        candidates = expand(catalog, settings.columns, "-c")
    excluded = expand(catalog, settings.exclude, "-x")
    labels = catalog.sample_labels
    chosen: dict[str, Pick] = {}
    skipped: dict[str, str] = {}
    lonely: list[list[str]] = [[] for _ in labels]

    def consider(name: str, pick: Pick) -> None:
        if name in roles and pick.by_name and name not in excluded:
            raise OptionError(f"-c: {name} is {roles[name]}, and is never tested. Remove it.")
        if name in excluded or name in roles:
            return
        columns = [catalog.in_sample(name, sample) for sample in range(len(labels))]
        usable = [c is not None and (c.reason is None or c.kind == "ambiguous") for c in columns]
        if pick.by_name or all(usable):
            catalog.require(name, "", ("number",), None)
            chosen[name] = pick
        elif any(usable):
            lonely[usable.index(True)].append(name)
        else:
            skipped[name] = next(column.reason or "" for column in columns if column)

    for name, pick in candidates.items():
        consider(name, pick)
    if not chosen:  # arrays are tested where there is nothing else
        for name in list(skipped):
            columns = [catalog.in_sample(name, sample) for sample in range(len(labels))]
            if all(column and column.shape and not column.note for column in columns):
                del skipped[name]
                for cell in dict(cells_of(catalog, name, candidates[name].spelling)).items():
                    consider(*cell)

    left_out.note_columns(catalog, skipped)
    for label, names in zip(labels, lonely, strict=True):
        if names:
            skipped |= dict.fromkeys(names, f"only {label} has it as a numeric column")
            left_out.unshared.append((label, names))
    if not chosen:
        raise _nothing_in_common(catalog, settings, left_out)
    if len(chosen) > MAX_TESTED_COLUMNS:
        raise InputError(
            f"{labels[0]}: {len(chosen):,} columns would be tested; the limit is "
            f"{MAX_TESTED_COLUMNS:,}. Choose with -c, or add --transpose for a matrix on its side."
        )
    return chosen, skipped


def _nothing_in_common(catalog: Catalog, settings: Settings, left_out: LeftOut) -> InputError:
    contents = [
        f"{label} has {listed(name for name in catalog.names if catalog.in_sample(name, sample))}"
        for sample, label in enumerate(catalog.sample_labels)
    ]
    remedy = "Columns are matched by name; `nysmmd inspect FILE` says which can be tested."
    if settings.columns or settings.exclude:
        remedy = "Check -c and -x."
    if left_out.numbers:
        remedy = f"Some are lists. {naming_advice(list(left_out.numbers.values()))}"
    return InputError(f"No numeric columns in common to test: {'; '.join(contents)}. {remedy}")


def _sentinels(
    catalog: Catalog, na: tuple[str, ...], tested: list[str], needs: tuple[dict[str, str], ...]
) -> dict[str, tuple[Value, ...]]:
    sentinels: dict[str, tuple[Value, ...]] = {}
    for item in na:
        typed, _, word = item.rpartition("=")
        targets = tested
        if typed:
            names = expand(catalog, [typed], "--na")
            targets = [alias for need in needs for alias, name in need.items() if name in names]
            if not targets:
                raise OptionError(f"--na {item}: that column is not used. Remove it, or see -c.")
        if "," in word and as_number(word.split(",")[0]) is not None:
            raise OptionError(
                f"--na {item}: give one value, with a decimal point; repeat --na for more."
            )
        number = as_number(word)
        for target in dict.fromkeys(targets):
            values = (word,) if number is None else (word, number)
            sentinels[target] = (*sentinels.get(target, ()), *values)
    return sentinels
