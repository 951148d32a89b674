"""From values to places in a chart, its ticks, and the paths of SVG."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.support.records import record

LEFT, RIGHT = 62, 352  # of every chart's frame, in a picture that is 372 wide
_LETTER_WIDTH = 6.5


class Tick(NamedTuple):
    at: float
    label: str


@record
class Scale:
    low: float
    high: float
    start: float  # the pixel of `low`
    stop: float
    is_log: bool = False

    def __call__(self, values: Floats | Sequence[float]) -> Floats:
        """What lies beyond is put on the frame."""
        own, ends = np.clip(values, self.low, self.high), np.array([self.low, self.high])
        if self.is_log:
            own, ends = np.log(own), np.log(ends)
        return np.interp(own, ends, [self.start, self.stop]).round(1)

    def ticks(self, most: int) -> list[Tick]:
        if self.is_log:
            powers = range(math.ceil(math.log10(self.low)), math.floor(math.log10(self.high)) + 1)
            values = [10.0**power for power in powers[:: len(powers) // most + 1]]
        else:
            values = round_values(self.low, self.high, most)
        return list(map(Tick, self(values).tolist(), labels_of(values)))


@record
class Bins:
    """An axis of a histogram or a map. Places run from 0 to 1."""

    label: str
    places: Floats  # of the edges
    marks: list[Tick]

    @classmethod
    def linear(cls, label: str, edges: Floats) -> Self:
        low, width = edges[0], edges[-1] - edges[0]
        values = round_values(low, edges[-1], 6)
        marks = map(Tick, [(value - low) / width for value in values], labels_of(values))
        return cls(label, (edges - low) / width, list(marks))

    @classmethod
    def uneven(cls, label: str, inner_edges: Floats) -> Self:
        """Each bin gets the same room."""
        places = np.linspace(0, 1, len(inner_edges) + 2)
        marks = map(Tick, places[1:-1], labels_of(inner_edges.tolist()))
        return cls(f"{label} (not to scale)", places, list(marks))

    @classmethod
    def named(cls, label: str, names: Sequence[str]) -> Self:
        places = np.linspace(0, 1, len(names) + 1)
        return cls(label, places, list(map(Tick, (places[:-1] + places[1:]) / 2, names)))

    def ticks(self, scale: Scale) -> list[Tick]:
        """As many as have room."""
        letters = max((len(mark.label) for mark in self.marks), default=0)
        room = _LETTER_WIDTH * (letters + 1 if scale.start < scale.stop else 3)
        kept: list[Tick] = []
        for mark in self.marks:
            at = float(scale([mark.at])[0])
            if not kept or abs(at - kept[-1].at) >= room:
                kept.append(Tick(at, mark.label))
        return kept


def round_values(low: float, high: float, most: int) -> list[float]:
    least = (high - low) / most
    unit = 10.0 ** math.floor(math.log10(least))
    step = next(unit * factor for factor in (1, 2, 5, 10, 20) if unit * factor >= least)
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]


def labels_of(values: Sequence[float]) -> list[str]:
    """With the fewest digits, from four on, that tell them apart."""
    for digits in range(4, 16):
        labels = [f"{value:.{digits}g}" for value in values]
        if len(set(labels)) == len(labels):
            break
    return [f"{float(label):.15g}" if "e+04" in label else label for label in labels]


def steps(edges: Floats, heights: Floats) -> str:
    rises = (f"V{y:g}H{x:g}" for y, x in zip(heights, edges[1:], strict=True))
    return f"M{edges[0]:g} {heights[0]:g}{''.join(rises)}"


def band(edges: Floats, lows: Floats, highs: Floats) -> str:
    return f"{steps(edges, highs)}L{steps(edges[::-1], lows[::-1])[1:]}z"


def stamps(shape: str, xs: Iterable[float], ys: Iterable[float]) -> str:
    """One path of a small shape at many places, each only once."""
    return "".join(dict.fromkeys(f"M{x:g} {y:g}{shape}" for x, y in zip(xs, ys, strict=True)))


def box(left: float, right: float, bottom: float, top: float) -> str:
    return f"M{left:g} {bottom:g}H{right:g}V{top:g}H{left:g}z"
