"""Prepare X under each variation. Other weights ride along with X; the rest are read apart."""

from collections.abc import Sequence
from dataclasses import field, replace
from pathlib import Path

from nysmmd_cli.config.exclusions import VARIED_SHAPES
from nysmmd_cli.config.settings import InputSettings, Settings
from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.expressions.parse import quoted_name
from nysmmd_cli.inputs.beside import OTHER, prepare_beside, with_others
from nysmmd_cli.inputs.choosing.catalog import Catalog
from nysmmd_cli.inputs.choosing.requests import Request, VariedDefinition, reads, requests_of
from nysmmd_cli.inputs.files.locate import Located, Samples, locate, text_hints
from nysmmd_cli.inputs.files.scratch import Scratch
from nysmmd_cli.inputs.prepared import Inputs, Nuisance
from nysmmd_cli.inputs.rows.recipe import Formula
from nysmmd_cli.inputs.systematics.declared import Declared, Side, read_systematics
from nysmmd_cli.support.files import check_not_inputs
from nysmmd_cli.support.records import record
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.formats import Location, open_table
from nysmmd_cli.tables.urls import shown

NOISE_GROUPS = 32  # enough to know a variance to a quarter


@record
class Variations:
    declared: Sequence[Declared] = ()
    samples: dict[str, Samples] = field(default_factory=dict)  # by the label of their side
    moves_rows: bool = False  # for a scan, in place of reading X again under each variation

    @property
    def sides(self) -> list[Side]:
        """The other weights first."""
        sides = (side for nuisance in self.declared for side in nuisance.sides if side)
        return sorted(sides, key=lambda side: side.is_reread)

    def requests(self, settings: InputSettings) -> list[Request]:
        """Of X and Y."""
        x, y = requests_of(settings)
        if self.moves_rows:
            return [self._with_every_side(x), y]
        weights = (side.weight for side in self.sides if side.weight and not side.is_reread)
        return [replace(x, varied_weights=tuple(weights)), y]

    def _with_every_side(self, x: Request) -> Request:
        weights = {number: side.weight for number, side in enumerate(self.sides) if side.weight}
        definitions = []
        for number, side in enumerate(self.sides):
            place = 0
            for formula in _inserted(side, x.definitions):
                if place < len(x.definitions) and formula is x.definitions[place]:
                    place += 1
                else:
                    definitions.append(VariedDefinition(number, place, formula))
        return replace(
            x,
            varied_weights=tuple(weights.values()),
            weight_sides=tuple(weights),
            varied_definitions=tuple(definitions),
        )

    def added_to(
        self,
        inputs: Inputs,
        samples: Samples,
        settings: InputSettings,
        scratch: Scratch,
        threads: Threads,
    ) -> Inputs:
        rereads, sides = [], self.sides
        read_apart = [side for side in sides if side.is_reread and not self.moves_rows]
        for number, side in enumerate(read_apart):
            x = requests_of(settings)[0]
            x = replace(
                x, definitions=_inserted(side, x.definitions), weight=side.weight or x.weight
            )
            own_files = [file for file in samples.files if file.sample == 0]
            own = self.samples.get(side.label) or Samples(samples.labels[:1], own_files, [], [])
            label = inputs.selection.split_column
            is_split = label and (not side.sample or _has_column(own, x, label, settings))
            requests = [x, x] if is_split else [x]  # Y's rows are passed over
            common = (samples, inputs, settings, scratch, threads)
            found = prepare_beside(own, requests, *common, f"varied-{number}-")
            if not side.weight:
                found = _with_arrays(found, inputs, side)
            rereads.append(replace(found, labels=(side.label,)))
        nuisances = (
            Nuisance(
                each.name,
                tuple(sides.index(side) if side else None for side in each.sides),
                tuple(bool(side and side.sample) for side in each.sides),
                each.normalisation,
            )
            for each in self.declared
        )
        groups = 1
        if any(not side.sample for side in read_apart):
            rereads.append(_x_alone(inputs))
            groups = NOISE_GROUPS
        return replace(
            inputs, nuisances=tuple(nuisances), rereads=tuple(rereads), noise_groups=groups
        )


def _x_alone(inputs: Inputs) -> Inputs:
    sources = tuple(source for source in inputs.sources if source.sample == 0)
    return replace(inputs, labels=inputs.labels[:1], sources=sources, partitions=(), notices=())


def locate_variations(
    samples: Samples, settings: Settings, outputs: Sequence[str], scratch: Scratch
) -> tuple[Samples, Variations]:
    if (path := settings.systematics) is None:
        return samples, Variations()
    variations = Variations(read_systematics(path), moves_rows=settings.scan)
    for side in variations.sides if settings.scan else ():
        _check_row_by_row(side, settings)
    if variations.sides:
        settings.check_together(VARIED_SHAPES)
    check_not_inputs(map(Path, outputs), [path])
    for number, side in enumerate(variations.sides):
        if side.sample:
            try:
                found = locate([list(side.sample)], settings, outputs, scratch, f"varied-{number}-")
            except InputError as error:
                raise InputError(f"{side.label}.sample: {error}") from None
            variations.samples[side.label] = found
    samples = with_others(samples, list(variations.samples.values()))
    itself = Located(
        Location(shown(path), storage.absolute(path), "text"), OTHER, origin=storage.absolute(path)
    )
    return replace(samples, others=[*samples.others, itself]), variations


def _check_row_by_row(side: Side, settings: Settings) -> None:
    if side.sample:
        raise OptionError(
            f"{side.label}.sample: --scan moves each row of X, and another sample does not say "
            "where to. Give that variation as a weight or a definition, or use --adaptive."
        )
    if side.definitions and settings.split_by:
        raise OptionError(
            f"{side.label}.define: with --scan it would move all rows of the table, Y's too. Give "
            "the table as both samples, with --where-x and --where-y in place of --split-by."
        )


def _has_column(sample: Samples, request: Request, name: str, settings: InputSettings) -> bool:
    catalog, hints = Catalog(sample.labels), text_hints(settings, settings.na)
    for file in sample.files:
        with open_table(file.location, hints) as table:
            catalog.add(0, table.label, table.columns)
    others = [*(f.name for f in request.definitions), *(k for f in sample.files for k in f.keys)]
    return bool(catalog.find(name)) or name.casefold() in map(str.casefold, others)


def _inserted(side: Side, definitions: Sequence[Formula]) -> tuple[Formula, ...]:
    """As early as can be, so that what the user defines from a varied column is varied too."""
    merged = list(definitions)
    for number, formula in enumerate(side.definitions):
        name, earlier = formula.name, side.definitions[:number]
        needed = [
            index + 1
            for index, old in enumerate(merged)
            if old.name == name or reads(formula, old.name) or (old in earlier and reads(old, name))
        ]
        place = max(needed, default=0)
        since = max((i + 1 for i, old in enumerate(merged) if old.name == name), default=0)
        for old in merged[since:place]:
            if old in definitions and reads(old, name):
                raise InputError(
                    f"{formula.option}: needs a column defined with or after {old.option}, "
                    f"which uses {name} and so would not follow. Spell that column out here."
                )
        users = [*side.definitions[number + 1 :], *filter(None, [side.weight])]
        is_step = any(formula.name == user.text or reads(user, formula.name) for user in users)
        # Defined as itself first, a misspelt column is an error and not a variation of nothing.
        own = [formula] if is_step else [replace(formula, text=quoted_name(formula.name)), formula]
        merged[place:place] = own
    return tuple(merged)


def _with_arrays(found: Inputs, inputs: Inputs, side: Side) -> Inputs:
    """With the weights that X was given as an array, if it was."""
    if inputs.sources[0].weights is None:
        return found
    if side.sample:
        raise InputError(
            f"{side.label}: X's weights are an array, so give this sample's as weight."
        )
    pairs = zip(found.sources, inputs.sources, strict=False)
    return replace(found, sources=tuple(replace(new, weights=old.weights) for new, old in pairs))
