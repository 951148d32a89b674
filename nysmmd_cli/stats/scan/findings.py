"""What the scan saw, strongest first, less whatever only echoes something stronger."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Integers
from nysmmd_cli.stats.regions.grids import echo_of, pulls
from nysmmd_cli.stats.scan.correlations import Margin, correlation_pull
from nysmmd_cli.stats.scan.layout import BOX_SIDE
from nysmmd_cli.stats.scan.look import Look
from nysmmd_cli.stats.scan.search import COLUMN_VIEWS, Search
from nysmmd_cli.stats.scan.trends import Trend, gain_beyond_smooth, plain_trend, shift_trend
from nysmmd_cli.stats.scan.views import Views
from nysmmd_cli.support.lazy import lazy

MAX_FINDINGS = 10
_MOST_NAMED = 4  # columns of a view that looks at them all
_VAGUE = ("shape", "fine structure")
_CLEAR_Z = 4.5  # that a region must keep once the stronger ones are accounted for
_BORNE_OUT = 0.6  # of a correlation's z, once the changes of its columns are allowed for
# About twice the logarithm of the number of places that a view tries in a column.
_PENALTIES = {"window": 10, "tail": 6, "box": 18, "pair": 8}
_USUAL_PENALTY = 4
_TRENDS_SHARE = 0.5  # of a box's deviance; an empty corner gives its columns a fifth
_VAGUE_WORTH = 0.3  # of its evidence: "the shape differs" yields to whatever says how
_SHIFT_WORTH = 0.8  # "offset" yields to the plainer "location", unless it fits clearly better
_NAMED_SHARE = 0.3  # of the foremost column's part in a joint view, from which another is named

# From each bin's sum in a region: its rows, Σw and Σw², and all of them.
Tallier = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Samples:
    """X and Y apart, which the search itself never sees."""

    means: Callable[[Floats], Floats]  # from each bin's sums to each sample's means
    tally: Tallier
    sizes: Floats  # effective rows
    pool: Floats  # of both
    larger: Floats  # the pool of the larger sample
    larger_masses: Floats


@dataclass(frozen=True)
class Finding:
    look: Look
    columns: tuple[int, ...]
    local_z: float
    global_p: float
    evidence: float = 0  # a deviance, less what the search for its place gains by chance
    sums: Floats | None = None  # of a region, as `totals`
    totals: Floats | None = None  # rows, Σw and Σw², of X and of Y

    @property
    def gap(self) -> float:
        """Y's share of the region less X's."""
        assert self.sums is not None and self.totals is not None
        return float(np.diff(self.sums[1] / self.totals[1])[0])


class _Sifter:
    def __init__(self, views: Views, samples: Samples) -> None:
        self._views, self._samples, self._tally = views, samples, samples.tally
        self._cells = views.layout.cells(samples.pool)

    def _shares(self, column: int) -> Floats:
        return np.maximum(self._samples.means(self._views.histograms[column].cells), 0)

    def _counts(self, column: int) -> Floats:
        return self._shares(column) * self._samples.sizes[:, None]

    def _trend(self, view: str, column: int) -> Trend:
        find = shift_trend if view == "shift" else plain_trend
        return find(self._views.histograms[column], self._counts(column))

    def _correlation_pull(self, columns: tuple[int, ...]) -> float:
        layout, samples = self._views.layout, self._samples
        first, second = (
            Margin(layout.cell_scores[c], self._shares(c), self._larger_cells[c]) for c in columns
        )
        seen = self._views.correlations(samples.means)[:, columns[0], columns[1]]
        return correlation_pull(first, second, samples.larger_masses, seen, samples.sizes)

    @lazy
    def _larger_cells(self) -> list[Integers]:
        return self._views.layout.cells(self._samples.larger)

    def _is_two_trends(self, columns: tuple[int, ...], gain: float) -> bool:
        """Two columns that have both moved leave a corner far fuller than either edge."""
        trends = [self._trend("column", column) for column in columns]
        are_plain = all(trend.signs and trend.gain > _CLEAR_Z**2 for trend in trends)
        return are_plain and sum(trend.gain for trend in trends) > _TRENDS_SHARE * gain

    def examined(self, finding: Finding) -> Finding | None:
        """With the words and the weight that the samples bear out; None if they bear out none."""
        look, gain = finding.look, max(finding.local_z, 0) ** 2
        if look.region:
            sums, totals = self._tally(_bin_sums(self._views, look))
            z = abs(float(pulls(sums, totals)))
            if len(look.columns) == 2 and self._is_two_trends(look.columns, z**2):
                return None
            finding, gain = replace(finding, local_z=z, sums=sums, totals=totals), z**2
        elif look.view in ("column", "shift"):
            trend = self._trend(look.view, look.columns[0])
            what = look.what if trend.what in _VAGUE and look.what in _VAGUE else trend.what
            look, gain = replace(look, what=what, signs=trend.signs), trend.gain
        elif look.view == "all columns":
            trends = [self._trend("column", column) for column in range(self._views.layout.columns)]
            what = max(trends, key=lambda trend: trend.gain).what
            look, gain = replace(look, what=what), min(gain, sum(trend.gain for trend in trends))
        elif look.view == "pair":
            pull = self._correlation_pull(look.columns) if len(look.columns) == 2 else 0
            if abs(pull) < min(_CLEAR_Z, _BORNE_OUT * finding.local_z):
                return None
            look, gain = replace(look, what="correlation", signs=(pull,)), min(gain, pull**2)
        says_little = not look.columns or look.what in _VAGUE
        evidence = gain - _PENALTIES.get(look.view, _USUAL_PENALTY)
        if says_little:
            evidence *= _VAGUE_WORTH
        if look.view == "shift":
            evidence *= _SHIFT_WORTH
        return replace(finding, look=look, evidence=evidence)

    def is_news(self, new: Finding, stronger: list[Finding]) -> bool:
        look, columns = new.look, set(new.columns)
        if not look.columns:  # whatever differs shows in these too, and their columns are a guess
            return not stronger
        rivals = [old for old in stronger if columns & set(old.look.columns)]
        if look.what == "correlation":
            return not any(columns <= set(old.columns) for old in rivals)
        if len(columns) == 1:  # no correlation changes a column's own distribution
            rivals = [old for old in rivals if len(old.columns) == 1 or old.look.region]
        if not look.region:
            return not rivals
        smooth = [old for old in rivals if not old.look.region and old.look.what not in _VAGUE]
        regions = [old for old in stronger if old.look.region]
        return not self._echoes(new, regions) and (not smooth or self._stands_out(new))

    def _holds(self, look: Look) -> Flags:
        pairs = zip(look.columns, look.region, strict=True)
        cells = self._cells
        return np.all([(low <= cells[c]) & (cells[c] < high) for c, (low, high) in pairs], axis=0)

    def _echoes(self, new: Finding, regions: list[Finding]) -> bool:
        for old in regions:  # the pool may hold no row of either
            spans = zip(old.look.region, new.look.region, strict=False)
            overlap = all(max(a[0], b[0]) < min(a[1], b[1]) for a, b in spans)
            if old.columns == new.columns and overlap and old.gap * new.gap > 0:
                return True
        held = [(old.gap, self._holds(old.look)) for old in regions]
        own = 1 - echo_of(held, self._holds(new.look)) / (new.gap or np.inf)
        return own <= 0.5 or own * new.local_z < min(_CLEAR_Z, 0.9 * new.local_z)

    def _stands_out(self, new: Finding) -> bool:
        """Whether a window differs from its side bands as no smooth change would make it."""
        if len(new.columns) > 1:
            return False
        assert new.sums is not None and new.totals is not None
        (low, high), histogram = new.look.region[0], self._views.histograms[new.columns[0]]
        if gain_beyond_smooth(histogram, self._counts(new.columns[0]), (low, high)) < _CLEAR_Z**2:
            return False
        width, verdicts = max(high - low, 8), []
        for band in (slice(max(low - width, 0), low), slice(high, high + width)):
            if histogram.masses[band].any():
                side, _ = self._tally(histogram.cells[:, band].sum(axis=1))
                both = np.maximum(new.sums + side, 1e-300)
                is_beyond = pulls(new.sums, both) * np.sign(new.gap) > _CLEAR_Z - 1
                verdicts.append((is_beyond, pulls(side, new.totals) * new.gap < 0))
        # At an end, a smooth change goes on growing, so there the side band must go the other way.
        return all(beyond and (len(verdicts) > 1 or opposed) for beyond, opposed in verdicts)


def findings(
    found: Search, views: Views, samples: Samples, kernel_shares: Floats, alpha: float
) -> list[Finding]:
    """The strongest, and all others that are significant, or that name a significant column."""
    looks, sifter = found.looks, _Sifter(views, samples)
    by_view = {look.view: look.shares for look in looks}
    fallback = by_view.get("covariance", by_view.get("all columns"))

    def examined(indices: Iterable[int]) -> Iterator[Finding]:
        for index in indices:
            look, global_p = looks[index], float(found.global_p[index])
            shares = kernel_shares if look.view == "kernel" else look.shares
            columns = look.columns or _foremost(fallback if shares is None else shares)
            if finding := sifter.examined(Finding(look, columns, look.local_z, global_p)):
                yield finding

    def names_a_column(look: Look) -> bool:
        return look.view in COLUMN_VIEWS and found.column_p[look.columns[0]] <= alpha

    order = np.lexsort((-found.look_scores, found.global_p)).tolist()
    significant = list(examined(i for i in order if found.global_p[i] <= alpha))
    located = {column for each in significant for column in each.look.columns}
    chosen: list[Finding] = []
    for new in sorted(significant, key=lambda each: -each.evidence):
        # A change of one column shows in the joint views too, where it may look like another.
        is_joint = not new.look.columns and new.look.view not in ("all columns", "all shifts")
        if not (is_joint and located) and sifter.is_news(new, chosen):
            chosen.append(new)
    rest = [i for i in order if found.global_p[i] > alpha]
    chosen = chosen or list(islice(examined(rest), 1))
    naming = examined(i for i in rest if names_a_column(looks[i]))
    for new in sorted(naming, key=lambda each: -each.evidence):
        is_named = any(new.columns[0] in old.look.columns for old in chosen)
        if not is_named and sifter.is_news(new, chosen):
            chosen.append(new)
    return chosen[:MAX_FINDINGS]


def _foremost(shares: Floats | None) -> tuple[int, ...]:
    if shares is None:
        return (0,)
    order = np.argsort(-shares, kind="stable")[:_MOST_NAMED].tolist()
    return tuple(
        c for c in order if c == order[0] or shares[c] > _NAMED_SHARE * shares[order[0]] > 0
    )


def _bin_sums(views: Views, look: Look) -> Floats:
    layout = views.layout
    if len(look.columns) == 1:
        return views.histograms[look.columns[0]].cells[:, slice(*look.region[0])].sum(axis=1)
    span = layout.spans[len(layout.edges) + layout.pairs.index((look.columns[0], look.columns[1]))]
    first, second = (
        np.unique(layout.strips[column][slice(*own)])
        for column, own in zip(look.columns, look.region, strict=True)
    )
    places = np.add.outer(BOX_SIDE * first, second).ravel()
    return views.sums["cells"][:, span][:, places].sum(axis=1)
