"""What the user asks of each sample, before any file is opened."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from nysmmd_cli.config.settings import InputSettings
from nysmmd_cli.errors import OptionError
from nysmmd_cli.expressions.parse import parse, split_definition
from nysmmd_cli.inputs.rows.recipe import Formula
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.table import split_cell


class VariedDefinition(NamedTuple):
    side: int  # the variation's number
    place: int  # after how many of the sample's own definitions it is worked out
    formula: Formula


@record
class Request:
    """Its formulas have no links yet; `Binding` ties their names to columns."""

    definitions: tuple[Formula, ...] = ()  # in the order in which they are worked out
    cut: Formula | None = None  # that both samples have
    own_cut: Formula | None = None
    weight: Formula | None = None  # a column's name as it is, or else an expression
    paired: frozenset[str] = frozenset()  # the names that both samples define
    varied_weights: tuple[Formula, ...] = ()  # worked out beside the weight
    weight_sides: tuple[int, ...] = ()
    varied_definitions: tuple[VariedDefinition, ...] = ()  # which are blended into the columns


def definition(text: str, option: str) -> Formula:
    name, expression = split_definition(text, option)
    return _parsed(Formula(f"{option} {name}", expression, name=name))


def requests_of(settings: InputSettings) -> tuple[Request, ...]:
    shared = [definition(text, "--define") for text in settings.define]
    cut = _parsed(Formula("--where", settings.where)) if settings.where else None
    requests = []
    for letter, weight in zip("xy", settings.weights, strict=True):
        own = [definition(t, f"--define-{letter}") for t in getattr(settings, f"define_{letter}")]
        where = getattr(settings, f"where_{letter}")
        option = f"--weight-{letter}" if settings.weight is None else "--weight"
        requests.append(
            Request(
                _in_order(own, shared),
                cut,
                _parsed(Formula(f"--where-{letter}", where)) if where else None,
                Formula(option, weight) if isinstance(weight, str) else None,
            )
        )
    x, y = (frozenset(formula.name for formula in request.definitions) for request in requests)
    return tuple(replace(request, paired=x & y) for request in requests)


def _parsed(formula: Formula) -> Formula:
    parse(formula.text, formula.option)
    return formula


def reads(formula: Formula, name: str) -> bool:
    return any(split_cell(used, [name])[0] == name for used in formula.expression.names)


def _in_order(own: Sequence[Formula], shared: Sequence[Formula]) -> tuple[Formula, ...]:
    """A sample's own definitions go first, but each after the shared ones that it uses."""
    places: list[int] = []  # how many shared definitions precede each
    for formula in own:
        after = [place + 1 for place, other in enumerate(shared) if reads(formula, other.name)]
        after += [
            place
            for place, other in zip(places, own, strict=False)
            if reads(formula, other.name)
            or reads(other, formula.name)
            or other.name == formula.name
        ]
        places.append(max(after, default=0))
        for place, other in enumerate(shared):
            is_first = all(earlier.name != other.name for earlier in shared[:place])
            replaces = reads(other, other.name)
            is_undone = place >= places[-1] and other.name == formula.name and not replaces
            if is_undone or (is_first and replaces and reads(formula, other.name)):
                raise OptionError(
                    f"{formula.option} and {other.option} could be meant in either order. "
                    f"Define {other.name} for each sample, with --define-x and --define-y."
                )
    ranked = [((place, 0), formula) for place, formula in zip(places, own, strict=True)]
    ranked += [((place, 1), formula) for place, formula in enumerate(shared)]
    return tuple(formula for _, formula in sorted(ranked, key=lambda pair: pair[0]))
