"""What the scan saw, strongest first, less whatever only echoes something stronger."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nysmmd_cli.stats.arrays import Flags, Floats
from nysmmd_cli.stats.regions import echo_of, pulls
from nysmmd_cli.stats.scan.layout import BOX_SIDE
from nysmmd_cli.stats.scan.look import Look
from nysmmd_cli.stats.scan.search import COLUMN_VIEWS, Search
from nysmmd_cli.stats.scan.views import Views

MAX_FINDINGS = 10
_MOST_NAMED = 4  # columns of a view that looks at them all
_VAGUE = ("shape", "fine structure")
_CLEAR_Z = 4.5  # that a region must keep once the stronger ones are accounted for

# From each bin's sum in a region: its rows, Σw and Σw², and all of them.
Tallier = Callable[[Floats], tuple[Floats, Floats]]


@dataclass(frozen=True)
class Finding:
    look: Look
    columns: tuple[int, ...]
    local_z: float
    global_p: float
    sums: Floats | None = None  # of a region, as `totals`
    totals: Floats | None = None  # rows, Σw and Σw², of X and of Y

    @property
    def gap(self) -> float:
        """Y's share of the region less X's."""
        assert self.sums is not None and self.totals is not None
        return float(np.diff(self.sums[1] / self.totals[1])[0])


class _Sifter:
    def __init__(self, views: Views, pool: Floats, tally: Tallier) -> None:
        self._views, self._cells, self._tally = views, views.layout.cells(pool), tally

    def counted(self, finding: Finding) -> Finding:
        if not finding.look.region:
            return finding
        sums, totals = self._tally(_bin_sums(self._views, finding.look))
        return replace(finding, local_z=abs(float(pulls(sums, totals))), sums=sums, totals=totals)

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
    found: Search, views: Views, pool: Floats, kernel_shares: Floats, tally: Tallier, alpha: float
) -> list[Finding]:
    """The strongest, and all others that are significant, or that name a significant column."""
    looks, sifter = found.looks, _Sifter(views, pool, tally)
    by_view = {look.view: look.shares for look in looks}
    fallback = by_view.get("covariance", by_view.get("all columns"))
    # Permutations of bins widen with a strong difference, so scores level off where z does not.
    is_bound = found.global_p == found.global_p.min()
    strength = np.array([_strength(look) for look in looks])
    chosen: list[Finding] = []
    for index in np.lexsort((-found.look_scores, -strength * is_bound, found.global_p)).tolist():
        look, global_p = looks[index], float(found.global_p[index])
        names_a_column = (
            look.view in COLUMN_VIEWS
            and found.column_p[look.columns[0]] <= alpha
            and not any(look.columns[0] in old.look.columns for old in chosen)
        )
        if len(chosen) < MAX_FINDINGS and (not chosen or global_p <= alpha or names_a_column):
            shares = kernel_shares if look.view == "kernel" else look.shares
            columns = look.columns or _foremost(fallback if shares is None else shares)
            new = sifter.counted(Finding(look, columns, look.local_z, global_p))
            if sifter.is_news(new, chosen):
                chosen.append(new)
    return chosen


def _strength(look: Look) -> float:
    """Its square of z, less what the search for its place gains by chance."""
    penalty = {"window": 10, "tail": 6, "box": 18, "pair": 8}.get(look.view, 4)
    says_little = not look.columns or look.what in _VAGUE
    return (max(look.local_z, 0) ** 2 - penalty) * (0.3 if says_little else 1)


def _foremost(shares: Floats | None) -> tuple[int, ...]:
    if shares is None:
        return (0,)
    order = np.argsort(-shares, kind="stable")[:_MOST_NAMED].tolist()
    return tuple(c for c in order if c == order[0] or shares[c] > 0.3 * shares[order[0]] > 0)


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
