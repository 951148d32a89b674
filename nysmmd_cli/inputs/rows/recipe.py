"""One sample's definitions, cuts and weight, with every name tied to what it means."""

from collections.abc import Iterable
from dataclasses import field

from nysmmd_cli.expressions.parse import Expression, parse
from nysmmd_cli.inputs.rows.blending import Blend
from nysmmd_cli.support.records import record

# For names that mean a definition and not a stored column: its number, then any indices into it.
Links = dict[str, tuple[int, ...]]


@record
class Formula:
    option: str
    text: str
    links: Links = field(default_factory=dict)
    name: str = ""  # of the column that it defines
    flags: tuple[str, ...] = ()  # the names of boolean columns
    constants: tuple[str, ...] = ()  # names such as pi, where no column has them
    sides: tuple[int, ...] = ()  # if any, it blends its first name with those of these variations

    @property
    def expression(self) -> Expression:
        return parse(self.text, self.option, self.flags, self.constants)


@record
class Recipe:
    definitions: tuple[Formula, ...] = ()
    cuts: tuple[Formula, ...] = ()
    weight: Formula | None = None
    links: Links = field(default_factory=dict)  # of the tested columns, and the one to split by
    varied_weights: tuple[Formula, ...] = ()
    weight_sides: tuple[int, ...] = ()  # the variation that each of those belongs to
    blend: Blend | None = None  # for a scan: where X is moved to, if anywhere

    @property
    def formulas(self) -> list[Formula]:
        return [*self.cuts, *filter(None, [self.weight]), *self.varied_weights]

    def inputs(
        self, names: Iterable[str], formulas: Iterable[Formula]
    ) -> tuple[list[str], list[int]]:
        """The stored columns and the definitions that these need, the latter in order."""
        stored: dict[str, None] = {}
        steps: set[int] = set()
        uses = [(names, self.links), *((f.expression.names, f.links) for f in formulas)]
        for used, links in uses:  # which grows
            for name in used:
                if name not in links:
                    stored[name] = None
                elif (step := links[name][0]) not in steps:
                    steps.add(step)
                    definition = self.definitions[step]
                    uses.append((definition.expression.names, definition.links))
        return list(stored), sorted(steps)
