"""Turn the user's options into a selection of columns and rows."""

import shlex
from collections.abc import Sequence

from nysmmd_cli.config.sections.choosing import Choosing
from nysmmd_cli.config.settings import InputSettings
from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.inputs.choosing.binding import Binding, check_counts_agree
from nysmmd_cli.inputs.choosing.catalog import Catalog
from nysmmd_cli.inputs.choosing.left_out import LeftOut, naming_advice
from nysmmd_cli.inputs.choosing.patterns import Pick, cells_of, expand
from nysmmd_cli.inputs.choosing.requests import Request
from nysmmd_cli.inputs.choosing.tested_lists import lists_among
from nysmmd_cli.inputs.rows.selection import Selection, as_number
from nysmmd_cli.inputs.rows.source import Value
from nysmmd_cli.support.records import record
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables.table import SAMPLER_REASON, Column, split_cell

MAX_TESTED_COLUMNS = 10_000
_COMPARABLE = ("number", "text")


@record
class Choice:
    selection: Selection
    needs: tuple[dict[str, str], ...]  # per sample: the selection's names, and the catalog's
    named: frozenset[str]  # tested columns that the user asked for by name
    skipped: dict[str, str]
    texts: tuple[str, ...]  # the tested columns that hold words


def choose(
    stored: Catalog, settings: InputSettings, requests: Sequence[Request], left_out: LeftOut
) -> Choice:
    last = len(stored.sample_labels) - 1
    sides = [
        Binding(stored, min(side, last), request, settings.explode)
        for side, request in enumerate(requests)
    ]
    check_counts_agree(sides)
    catalog = stored
    for side in sides[: last + 1]:
        catalog = side.added_to(catalog)
    split_column, split_values = _split(catalog, settings.split_by)
    roles = {split_column: "the column to split by"} if split_column else {}
    roles |= {side.weight_column: "a weight" for side in sides if side.weight_column}
    group_columns = _group_columns(catalog, settings.group_by, settings.group_option)
    roles |= dict.fromkeys(group_columns, "a column to group by")
    for_weights = _for_weights(catalog, sides)
    for_weights -= set().union(*(side.used_elsewhere(for_weights) for side in sides))
    chosen, skipped = _tested(catalog, settings, roles, for_weights, left_out)
    lists: tuple[str, ...] = ()
    if settings.explode:
        lists = lists_among(catalog, chosen, expand(catalog, settings.exclude, "-x"))
    for name in catalog.names.keys() - stored.names.keys():  # a defined list is only a step
        left_out.numbers.pop(name, None)

    spellings = {pick.spelling: name for name, pick in chosen.items()}
    wanted = spellings | {name: name for name in (split_column, *group_columns) if name}
    needs: tuple[dict[str, str], ...] = tuple({} for _ in stored.sample_labels)
    for side in sides:
        needs[side.sample].update(side.needs(wanted))
    tested = [*spellings, *(name for side in sides for name in side.behind(spellings))]
    known = [*needs, wanted, *(side.defined for side in sides)]
    recipes, weights = [side.recipe(wanted) for side in sides], [s.weight_name for s in sides]
    selection = Selection(
        columns=tuple(spellings),
        where=settings.where,
        split_column=split_column,
        split_values=split_values,
        weight_columns=(weights[0], weights[-1]),
        is_weighted=settings.is_weighted,
        sentinels=_sentinels(catalog, settings.na, tested, known),
        drop_missing=settings.missing != "error",
        recipes=(recipes[0], recipes[-1]),
        skips_zero_weights=settings.is_weighted,
        group_columns=group_columns,
        lists=lists,
    )
    named = frozenset(pick.spelling for pick in chosen.values() if pick.by_name)
    kinds = {spelling: catalog.in_sample(name, None) for spelling, name in spellings.items()}
    texts = tuple(spelling for spelling, own in kinds.items() if own and own.kind == "text")
    return Choice(selection, needs, named, skipped, texts)


def _for_weights(catalog: Catalog, sides: Sequence[Binding]) -> set[str]:
    """One sample's weight may be a function of a column that both have, which is then tested."""
    used = [side.used_by_weight() for side in sides]
    some = set().union(*used, sides[0].used_by_varied_weights())
    samples = range(len(catalog.sample_labels))
    unshared = {name for name in some if not all(catalog.in_sample(name, s) for s in samples)}
    return unshared | (used[0] & used[-1] if len(samples) == 2 else used[0] | used[-1])


def _group_columns(catalog: Catalog, group_by: Sequence[str], option: str) -> tuple[str, ...]:
    names = tuple(expand(catalog, group_by, option))
    for name in names:
        catalog.require(name, option, _COMPARABLE, None)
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


def _tested(
    catalog: Catalog,
    choosing: Choosing,
    roles: dict[str, str],
    for_weights: set[str],
    left_out: LeftOut,
) -> tuple[dict[str, Pick], dict[str, str]]:
    candidates = {name: Pick(name) for name in catalog.names}
    if choosing.columns:
        candidates = expand(catalog, choosing.columns, "-c", whole_arrays=choosing.explode)
    excluded = expand(catalog, choosing.exclude, "-x")
    labels = catalog.sample_labels
    chosen: dict[str, Pick] = {}
    skipped: dict[str, str] = {}
    lonely: list[list[str]] = [[] for _ in labels]

    kinds = ("number", "list") if choosing.explode else ("number",)

    def is_usable(column: Column, pick: Pick) -> bool:
        if pick.by_pattern and (column.kind, column.note) == ("number", SAMPLER_REASON):
            return True
        is_exploded = choosing.explode and column.kind == "list" and not column.note
        return column.reason is None or column.kind == "ambiguous" or is_exploded

    def consider(name: str, pick: Pick) -> None:
        if name in roles and pick.by_name and name not in excluded:
            raise OptionError(f"-c: {name} is {roles[name]}, and is never tested. Remove it.")
        if name in excluded or name in roles:
            return
        columns = [catalog.in_sample(name, sample) for sample in range(len(labels))]
        are_arrays = not choosing.explode and all(c and c.shape for c in columns)
        if are_arrays and any(c and c.is_parameter for c in columns):
            for cell in dict(cells_of(catalog, name, pick.spelling)).items():
                consider(*cell)
            return
        usable = [c is not None and is_usable(c, pick) for c in columns]
        if name in for_weights and any(usable) and not pick.by_name:
            skipped[name] = "a weight uses it; name it in -c to test it"
        elif pick.by_name or all(usable):
            catalog.require(name, "", (*kinds, "text"), None)
            _check_durations_agree(catalog, name)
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
        raise _nothing_in_common(catalog, choosing, left_out)
    if len(chosen) > MAX_TESTED_COLUMNS:
        raise InputError(
            f"{labels[0]}: {len(chosen):,} columns would be tested; the limit is "
            f"{MAX_TESTED_COLUMNS:,}. Choose with -c, or add --transpose for a matrix on its side."
        )
    return chosen, skipped


def _check_durations_agree(catalog: Catalog, name: str) -> None:
    holders = {
        column.type.startswith(("duration", "timedelta")): schema.labels[0]
        for schema in catalog.schemas()
        if (column := schema.column(name))
    }
    if len(holders) > 1:
        raise InputError(
            f"{holders[True]}: column {name} is a duration, but in {holders[False]} it is a number "
            "of unknown unit. Durations are read in seconds; give both one unit with --define."
        )


def _nothing_in_common(catalog: Catalog, choosing: Choosing, left_out: LeftOut) -> InputError:
    contents = [
        f"{label} has {listed(name for name in catalog.names if catalog.in_sample(name, sample))}"
        for sample, label in enumerate(catalog.sample_labels)
    ]
    remedy = "Columns are matched by name; `nysmmd inspect FILE` says which can be tested."
    if choosing.columns or choosing.exclude:
        remedy = "Check -c and -x."
    if left_out.numbers:
        remedy = f"Some are lists. {naming_advice(list(left_out.numbers.values()))}"
    return InputError(f"No numeric columns in common to test: {'; '.join(contents)}. {remedy}")


def _sentinels(
    catalog: Catalog, na: tuple[str, ...], tested: list[str], needs: Sequence[dict[str, str]]
) -> dict[str, tuple[Value, ...]]:
    sentinels: dict[str, tuple[Value, ...]] = {}
    for item in na:
        typed, _, word = item.rpartition("=")
        targets = tested
        if typed:
            names = expand(catalog, [typed], "--na")
            whole = {catalog.find(typed) or "", *names}  # a list's name also reaches its elements
            targets = [
                alias
                for need in needs
                for alias, name in need.items()
                if name in whole or split_cell(name, catalog.names)[0] in whole
            ]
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
