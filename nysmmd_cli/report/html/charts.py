"""The three kinds of chart, as paths and texts that one macro turns into SVG."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from nysmmd_cli.report.html.scales import LEFT, RIGHT, Bins, Scale, Tick, band, box, stamps, steps
from nysmmd_cli.stats.basics.arrays import Flags, Floats

Span = tuple[float, float]  # on an axis of `Bins`

_TOP = 8
_DOT, _UP, _DOWN = "h0", "m0-5l5 9h-10z", "m0 5l5-9h-10z"
_LOG_PEAK = 50  # in median bins
_FAINT_SHARE = 0.04  # of the peak; a lower finding needs a log axis to be seen
_RATIO_REACH = (0.02, 3)  # the least and the most that the ratio's panel shows around 1
_PULL_LEVELS = (2, 3, 5)  # each is a darker shade; from the second on, a cell has its sign


class Text(NamedTuple):
    style: str
    x: float
    y: float
    words: str


@dataclass
class Chart:
    title: str
    height: int
    paths: list[tuple[str, str]] = field(default_factory=list)  # a style, and the path
    texts: list[Text] = field(default_factory=list)

    def draw(self, style: str, path: str) -> None:
        if path:
            self.paths.append((style, path))

    def frame(self, up: Scale, ticks: list[Tick], label: str) -> None:
        self.draw("frame", box(LEFT, RIGHT, up.start, up.stop))
        self.draw("frame", stamps("h-3", [LEFT] * len(ticks), [tick.at for tick in ticks]))
        self.texts += [Text("end", LEFT - 5, round(at + 4, 1), words) for at, words in ticks]
        self.texts.append(Text("upright", -(up.start + up.stop) / 2, 11, label))

    def footer(self, bottom: float, ticks: list[Tick], label: str) -> None:
        self.draw("frame", stamps("v3", [tick.at for tick in ticks], [bottom] * len(ticks)))
        self.texts += [Text("middle", at, bottom + 15, words) for at, words in ticks]
        self.texts.append(Text("middle", (LEFT + RIGHT) / 2, bottom + 31, label))


class Heights(NamedTuple):
    """Of a histogram's bins: the reference with its band, and the sample with its errors."""

    expected: Floats
    low: Floats
    high: Floats
    seen: Floats
    error: Floats


_ACROSS = Scale(0, 1, LEFT, RIGHT)


def overlay(bins: Bins, heights: Heights, shaded: Span | None, unit: str, ratio: str) -> Chart:
    chart = Chart(f"{bins.label}, over the reference", 280)
    expected, low, high, seen, error = heights
    edges = _ACROSS(bins.places)
    middles = ((edges[:-1] + edges[1:]) / 2).round(1)
    up = _height_scale(bins, heights, shaded)
    if shaded:
        left, right = _ACROSS(shaded)
        chart.draw("region", box(left, right, 244, _TOP))
    chart.draw("band", band(edges, up(low), up(high)))
    chart.draw("reference", steps(edges, up(expected)))
    filled = error > 0
    _points(chart, up, middles[filled], seen[filled], error[filled])
    chart.frame(up, up.ticks(5), unit)

    known = expected > 0
    divisor = np.where(known, expected, np.inf)
    ratios, errors = seen / divisor, error / divisor
    needed = (np.abs(ratios - 1) - errors)[known & filled]
    typical = np.median(errors[known]) if known.any() else 0
    reach = float(np.clip(1.25 * (needed.max(initial=0) + 2 * typical), *_RATIO_REACH))
    up = Scale(max(1 - reach, 0), 1 + reach, 244, 172)
    chart.draw("band", band(edges, up(low / divisor), up(high / divisor)))
    chart.draw("reference", steps(edges[[0, -1]], up([1])))
    above, below = np.where(known, ratios > up.high, seen > 0), known & (ratios < up.low)
    inside = known & ~above & ~below
    _points(chart, up, middles[inside], ratios[inside], errors[inside])
    chart.draw("beyond", stamps(_UP, middles[above], [up.stop + 5] * above.sum()))
    chart.draw("beyond", stamps(_DOWN, middles[below], [up.start - 5] * below.sum()))
    chart.frame(up, up.ticks(4), ratio)
    chart.footer(up.start, bins.ticks(_ACROSS), bins.label)
    return chart


def _height_scale(bins: Bins, heights: Heights, shaded: Span | None) -> Scale:
    both = np.maximum(heights.expected, heights.seen)
    tallest = float(max(heights.high.max(), (heights.seen + heights.error).max())) or 1.0
    left, right = shaded or (0, 1)
    inside = (bins.places[1:] > left) & (bins.places[:-1] < right)
    is_faint = both[inside].max(initial=0) < _FAINT_SHARE * tallest
    if (both > 0).any() and (is_faint or tallest > _LOG_PEAK * np.median(both)):
        least = min(both[both > 0].min(), tallest / 10)
        return Scale(least / 2, 2 * tallest, 162, _TOP, is_log=True)
    return Scale(min(0, heights.low.min(), heights.seen.min()), 1.08 * tallest, 162, _TOP)


def _points(chart: Chart, up: Scale, xs: Floats, values: Floats, errors: Floats) -> None:
    bars = zip(xs, up(values - errors), up(values + errors), strict=True)
    chart.draw("bars", "".join(f"M{x:g} {low:g}V{high:g}" for x, low, high in bars))
    chart.draw("dots", stamps(_DOT, xs, up(values)))


def pull_map(first: Bins, second: Bins, pulls: Floats, region: list[Span] | None) -> Chart:
    chart = Chart(f"Excesses and deficits in {first.label} and {second.label}", 280)
    up = Scale(0, 1, 244, _TOP)
    xs, ys = _ACROSS(first.places), up(second.places)
    levels = np.searchsorted(_PULL_LEVELS, np.abs(pulls), "right") * np.sign(pulls)
    for level in np.unique(levels[levels != 0]).astype(int):
        cells = np.argwhere(levels == level)
        style, sign = ("excess", "+") if level > 0 else ("deficit", "−")
        boxes = (box(xs[i], xs[i + 1], ys[j], ys[j + 1]) for i, j in cells)
        chart.draw(f"{style} level{abs(level)}", "".join(boxes))
        for i, j in cells if abs(level) > 1 else ():
            x, y = xs[i : i + 2].mean(), ys[j : j + 2].mean()
            chart.texts.append(Text("sign", round(x, 1), round(y + 4, 1), sign))
    if region:
        (left, right), (bottom, top) = _ACROSS(region[0]), up(region[1])
        chart.draw("outline", box(left, right, bottom, top))
    chart.frame(up, second.ticks(up), second.label)
    chart.footer(up.start, first.ticks(_ACROSS), first.label)
    return chart


def trend(
    name: str, means: Floats, usual: list[float], is_odd: Flags, earlier: int, ends: list[str]
) -> Chart:
    """The first `earlier` means are the reference's, and `ends` name the first and last others."""
    chart = Chart(f"The mean of {name} in each run", 132)
    low, high = min(means.min(), usual[0]), max(means.max(), usual[1])
    margin = max(0.12 * (high - low), 1e-9 * abs(high)) or 1
    up = Scale(low - margin, high + margin, 112, _TOP)
    later = len(means) - earlier
    split = float(np.clip(earlier / len(means), 0.25, 0.5)) if earlier and later else earlier > 0
    places = np.append(
        split * (np.arange(earlier) + 0.5) / max(earlier, 1),
        split + (1 - split) * (np.arange(later) + 0.5) / max(later, 1),
    )
    xs, ys = _ACROSS(places).round(), up(means).round()
    bottom, top = up(usual)
    chart.draw("band", box(LEFT, RIGHT, bottom + 0.5, top - 0.5))
    size = " small" if len(means) > 100 else ""
    chart.draw(f"dots earlier{size}", stamps(_DOT, xs[:earlier], ys[:earlier]))
    is_plain = ~is_odd & (np.arange(len(means)) >= earlier)
    chart.draw(f"dots{size}", stamps(_DOT, xs[is_plain], ys[is_plain]))
    chart.draw("odd", stamps(_UP, xs[is_odd], ys[is_odd]))
    border = float(_ACROSS([split])[0])
    if earlier:
        chart.draw("frame", f"M{border:g} {_TOP}V{up.start}")
        chart.texts.append(Text("middle", (LEFT + border) / 2, 127, "reference"))
    if later:
        chart.texts += [Text("start", border, 127, ends[0]), Text("end", RIGHT, 127, ends[1])]
    chart.frame(up, up.ticks(4), "")
    return chart
