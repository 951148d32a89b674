"""Read the usable rows of a file: cut, split into samples, and free of missing cells."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import field

import numpy as np

from nysmmd_cli.columns.cells import FLOAT_LIMIT, STORED_LIMIT, Cells, is_wide
from nysmmd_cli.errors import InputError
from nysmmd_cli.expressions.faults import Doubt
from nysmmd_cli.expressions.parse import quoted_name
from nysmmd_cli.inputs.rows.codings import Coding, Undecided
from nysmmd_cli.inputs.rows.elements import Elements, exploded
from nysmmd_cli.inputs.rows.groups import group_ids
from nysmmd_cli.inputs.rows.recipe import Formula, Recipe
from nysmmd_cli.inputs.rows.source import Frame, Source, Value, equals, read_frames
from nysmmd_cli.inputs.rows.thinning import Thinner, Thinning, thinned
from nysmmd_cli.stats.precision.rounding import Rounding
from nysmmd_cli.support.records import record


@record
class Selection:
    columns: tuple[str, ...]
    where: str | None = None
    split_column: str | None = None
    split_values: tuple[Value, ...] = ()
    weight_columns: tuple[str | None, ...] = (None, None)  # or expressions, as they are shown
    is_weighted: bool = False
    sentinels: dict[str, tuple[Value, ...]] = field(default_factory=dict)
    drop_missing: bool = True
    recipes: tuple[Recipe, ...] = ()  # of X and Y
    skips_zero_weights: bool = False  # plans of format 1 counted such rows
    group_columns: tuple[str, ...] = ()
    roundings: dict[str, Rounding] = field(default_factory=dict)  # of tested columns
    lists: tuple[str, ...] = ()  # the tested columns whose elements are the rows
    thinnings: tuple[Thinning, ...] = ()  # of X and Y
    codings: dict[str, Coding] = field(default_factory=dict)  # of tested columns

    @property
    def is_grouped(self) -> bool:
        return bool(self.group_columns or self.lists)

    @property
    def names(self) -> list[str]:
        """The columns to test, to split by and to group by."""
        return [*self.columns, *filter(None, [self.split_column]), *self.group_columns]

    def recipe(self, sample: int) -> Recipe:
        if self.recipes:
            return self.recipes[sample]
        # A plan of format 1 has only the one cut, and a column as the weight.
        name = self.weight_columns[sample]
        return Recipe(
            cuts=(Formula("--where", self.where),) if self.where else (),
            weight=Formula("--weight", quoted_name(name)) if name else None,
        )

    def cuts_of(self, source: Source) -> list[Formula]:
        """Those for every row of the file: in a table that is split, the ones both sides have."""
        other = self.recipe(1 if self.split_column else source.sample)
        return [cut for cut in self.recipe(source.sample).cuts if cut in other.cuts]

    @property
    def row_options(self) -> list[str]:
        """The options that choose rows."""
        cuts = [cut.option for recipe in self.recipes for cut in recipe.cuts]
        cuts += ["--thin"] if self.thinnings else []
        return list(dict.fromkeys([*cuts, *(["--split-by"] if self.split_column else [])]))

    @property
    def checked_names(self) -> list[str]:
        """What can be missing in a row: each column, and the weight last."""
        return [*self.columns, self.weight_name]

    @property
    def weight_name(self) -> str:
        names = " or ".join(dict.fromkeys(filter(None, self.weight_columns)))
        return f"the weight {names}".strip()


@record
class Rows:
    values: Cells  # float64, a row per usable row
    is_y: Cells
    weights: Cells | None
    places: Cells  # each row's number in its file, from 0
    read: int  # rows read, usable or not
    dropped: Cells  # per sample
    missing: Cells  # per sample and column, the weight last
    unlabelled: int  # rows that pass the cut, but have no value to split by
    varied: Cells | None = None  # a column for each of X's other weights
    doubts: tuple[Doubt, ...] = ()
    groups: Cells | None = None  # a hash that is equal for the rows of one group
    elements: Cells | None = None  # each row's place in its list; `places` are then of events
    uncoded: dict[str, Cells] = field(default_factory=dict)  # where the coding is undecided
    group_cells: dict[str, Cells] = field(default_factory=dict)


def read_columns(
    source: Source, selection: Selection, names: Sequence[str], start: int, stop: int
) -> Iterator[tuple[dict[str, Cells], Cells]]:
    """The named columns, and which rows pass the cuts that all of this file's rows must.

    These are the rows of the file. If it is exploded, one passes if any of its elements does.
    """
    recipe, cuts = selection.recipe(source.sample), selection.cuts_of(source)
    needed = [*names, *selection.lists]
    frames = read_frames(source, recipe, selection.sentinels, needed, cuts, start, stop)
    if selection.lists:
        for batch in exploded(frames, selection.lists, len(needed)):
            yield {name: batch.events.column(name) for name in names}, batch.events_passing(cuts)
        return
    for frame in frames:
        yield {name: frame.column(name) for name in names}, frame.passes(cuts)


def read_rows(source: Source, selection: Selection, start: int, stop: int) -> Iterator[Rows]:
    return rows_of(source, selection, selected_frames(source, selection, start, stop), start)


def _recipes(source: Source, selection: Selection) -> dict[int, Recipe]:
    samples = (0, 1) if selection.split_column else (source.sample,)
    return {sample: selection.recipe(sample) for sample in samples}


def selected_frames(
    source: Source,
    selection: Selection,
    start: int,
    stop: int,
    is_wanted: Callable[[Cells], Cells] | None = None,
) -> Iterator[Frame]:
    formulas = [formula for own in _recipes(source, selection).values() for formula in own.formulas]
    recipe, names = selection.recipe(source.sample), selection.names
    return read_frames(source, recipe, selection.sentinels, names, formulas, start, stop, is_wanted)


def rows_of(
    source: Source, selection: Selection, frames: Iterable[Frame], start: int = 0
) -> Iterator[Rows]:
    recipes, names, common = _recipes(source, selection), selection.names, selection.cuts_of(source)
    thinner = Thinner(source, recipes[source.sample], selection.sentinels, start)
    batches: Iterable[Frame | Elements] = (
        exploded(frames, selection.lists, len(names)) if selection.lists else frames
    )
    for frame in batches:
        places, stored = frame.places, frame.events if isinstance(frame, Elements) else frame
        spans = thinner.spans(stored)
        if selection.roundings:
            _round(frame, source, selection, places)
        columns, kept = {name: frame.column(name) for name in names}, frame.passes(common)
        is_y, unlabelled = np.full(len(kept), source.sample == 1), 0
        if selection.split_column:
            labels = columns[selection.split_column]
            unlabelled = int(np.count_nonzero(kept & is_missing(labels)))
            check_distinguishable(labels[kept], selection.split_column, source.location.label)
            is_x, is_y = (
                equals(labels, value) & frame.passes([c for c in recipe.cuts if c not in common])
                for value, recipe in zip(selection.split_values, recipes.values(), strict=True)
            )
            kept = kept & (is_x | is_y)
        codings = selection.codings
        tested = {
            n: codings[n](columns[n]) if n in codings else columns[n] for n in selection.columns
        }
        checked = list(tested.items())
        weights = varied = None
        if selection.is_weighted:
            weights = _weights(source, recipes, frame, is_y, places)
            varied = _varied_weights(source, selection.recipe(0), frame, is_y)
            if varied is not None and (blend := selection.recipe(0).blend):
                shares = np.take(blend.smooth, selection.recipe(0).weight_sides)
                weights = np.where(is_y, weights, weights + (varied - weights[:, None]) @ shares)
                varied = None
            if selection.skips_zero_weights:
                kept = kept & ((weights != 0) | (varied is not None and varied.any(axis=1)))
        if selection.thinnings:
            stays, weights = thinned(
                selection.thinnings, stored, spans, is_y, weights, source.factor
            )
            kept = kept & stays
        if weights is not None:
            checked.append((selection.weight_name, weights))

        usable, missing = kept.copy(), np.zeros((2, len(selection.columns) + 1), np.int64)
        for position, (name, cells) in enumerate(checked):
            if cells.dtype.kind != "f" or (present := np.isfinite(cells)).all():
                continue
            absent = kept & ~present
            if absent.any() and not selection.drop_missing:
                raise InputError(
                    f"{source.location.label}: row {places[absent][0] + 1:,} has a missing or "
                    f"infinite value in {name}. Drop such rows with --missing drop."
                )
            missing[:, position] = np.bincount(is_y[absent], minlength=2)
            usable &= present

        if varied is not None and (is_unknown := ~np.isfinite(varied) & usable[:, None]).any():
            row, column = np.argwhere(is_unknown)[0]
            raise InputError(
                f"{source.location.label}: row {places[row] + 1:,} has no value for "
                f"{selection.recipe(0).varied_weights[column].option}. Mend it, or cut such rows."
            )
        index = slice(None) if usable.all() else np.flatnonzero(usable)
        values = np.empty((len(places[index]), len(selection.columns)), order="F")
        for position, name in enumerate(selection.columns):
            values[:, position] = tested[name][index]
        group_cells = {name: columns[name][index] for name in selection.group_columns}
        groups = _groups(source, group_cells, places[index])
        if selection.lists and groups is None:
            groups = group_ids([places[index], np.array([source.index])])
        yield Rows(
            values,
            is_y[index],
            None if weights is None else weights[index],
            places[index],
            stored.rows,
            np.bincount(is_y[kept & ~usable], minlength=2),
            missing,
            unlabelled,
            None if varied is None else varied[index],
            tuple(sorted(stored.doubts)),
            groups,
            frame.indices[index] if isinstance(frame, Elements) else None,
            uncoded={n: columns[n][index] for n in tested if isinstance(codings.get(n), Undecided)},
            group_cells=group_cells,
        )


def _round(frame: Frame | Elements, source: Source, selection: Selection, places: Cells) -> None:
    """Before the cuts, which would otherwise leave the two samples different edges."""
    is_y = np.full(frame.rows, source.sample == 1)
    if selection.split_column:
        is_y = equals(frame.column(selection.split_column), selection.split_values[1])
    # The rows of a group round a value that they share alike, in whatever order they come.
    names = [frame.column(name) for name in selection.group_columns]
    rows = group_ids(names or [places, np.array([source.index])])
    for name, rounding in selection.roundings.items():
        frame.replace(name, rounding(frame.column(name), is_y, rows))


def _groups(source: Source, columns: dict[str, Cells], places: Cells) -> Cells | None:
    label = source.location.label
    for name, cells in columns.items():
        if (absent := is_missing(cells)).any():
            raise InputError(
                f"{label}: row {places[absent][0] + 1:,} has no value in {name}, so its group is "
                "unknown. Cut such rows with --where."
            )
        check_distinguishable(cells, name, label, "Group")
    return group_ids(list(columns.values())) if columns else None


def _varied_weights(
    source: Source, recipe: Recipe, frame: Frame | Elements, is_y: Cells
) -> Cells | None:
    if not recipe.varied_weights:
        return None
    varied = np.zeros((frame.rows, len(recipe.varied_weights)), order="F")
    if source.factor and not source.sample:
        for column, formula in zip(varied.T, recipe.varied_weights, strict=True):
            np.multiply(frame.numbers(formula), source.factor, out=column, where=~is_y)
    return varied


def _weights(
    source: Source, recipes: dict[int, Recipe], frame: Frame | Elements, is_y: Cells, places: Cells
) -> Cells:
    weights = np.ones(frame.rows) if source.weights is None else source.weights[places]
    for sample, recipe in recipes.items():
        if recipe.weight:
            np.copyto(weights, frame.numbers(recipe.weight), where=is_y == sample)
    if not source.factor:  # the file is left out, with its missing weights
        return np.zeros(frame.rows)
    with np.errstate(over="ignore"):
        return weights * source.factor


def as_value(number: float) -> float | int:
    if isinstance(number, np.longdouble) and number.is_integer():
        number = int(number)
    return number if isinstance(number, int) and 2**53 <= abs(number) < 2**64 else float(number)


def as_number(text: str) -> float | None:
    try:
        if text.strip().lstrip("+-").isdecimal() and len(text) < 24:
            return as_value(int(text))
        return float({"true": "1", "false": "0"}.get(text.strip().lower(), text))
    except ValueError:
        return None


def spelled(value: Value) -> str:
    return value if isinstance(value, str) else repr(value).removesuffix(".0")


def check_distinguishable(labels: Cells, name: str, label: str, verb: str = "Split") -> None:
    if labels.dtype != np.float64 and not is_wide(labels):
        return
    sizes = np.abs(labels)
    if is_wide(labels) and (sizes >= STORED_LIMIT).any():
        raise InputError(f"{label}: column {name} has integers beyond 2^64. {verb} by another.")
    if not is_wide(labels) and ((sizes >= FLOAT_LIMIT) & (sizes <= STORED_LIMIT)).any():
        raise InputError(
            f"{label}: column {name} has integers beyond 2^53, and is read as floating point, "
            f"so neighbouring values would merge. {verb} by a column of integers."
        )


def is_missing(cells: Cells) -> Cells:
    return np.equal(cells, None) if cells.dtype == object else np.isnan(cells)  # type: ignore[call-overload]
