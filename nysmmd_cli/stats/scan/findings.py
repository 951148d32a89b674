"""What the scan saw, strongest first, less whatever only echoes something stronger."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from nysmmd_cli.stats.arrays import Flags, Floats
from nysmmd_cli.stats.regions import echo_of, pulls
from nysmmd_cli.stats.scan.layout import BOX_SIDE
from nysmmd_cli.stats.scan.search import COLUMN_VIEWS, Search
from nysmmd_cli.stats.scan.views import Look, Views

MAX_FINDINGS = 10
_MOST_NAMED = 4  # columns of a view that looks at them all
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


def findings(
    found: Search, views: Views, pool: Floats, kernel_shares: Floats, tally: Tallier, alpha: float
) -> list[Finding]:
    """The strongest, and all others that are significant, or that name a significant column."""
    looks = found.looks
    by_view = {look.view: look.shares for look in looks}
    fallback = by_view.get("covariance", by_view.get("all columns"))
    cells = views.layout.cells(pool)

    def finding(index: int) -> Finding:
        look = looks[index]
        shares = kernel_shares if look.view == "kernel" else look.shares
        columns = look.columns or _foremost(fallback if shares is None else shares)
        plain = Finding(look, columns, float(look.z[0]), float(found.global_p[index]))
        if not look.region:
            return plain
        sums, totals = tally(_bin_sums(views, look))
        return replace(plain, local_z=abs(float(pulls(sums, totals))), sums=sums, totals=totals)

    def holds(look: Look) -> Flags:
        pairs = zip(look.columns, look.region, strict=True)
        return np.all([(low <= cells[c]) & (cells[c] < high) for c, (low, high) in pairs], axis=0)

    def is_news(new: Finding, stronger: list[Finding]) -> bool:
        # A view of all columns hides no finding that says more.
        rivals = [old for old in stronger if old.look.columns or not new.look.columns]
        if new.look.region:
            regions = [(old.gap, holds(old.look)) for old in rivals if old.look.region]
            own = 1 - echo_of(regions, holds(new.look)) / (new.gap or np.inf)
            if regions and not (
                own > 0.5 and own * new.local_z >= min(_CLEAR_Z, new.local_z * 0.9)
            ):
                return False
            rivals = [old for old in rivals if not old.look.region]
        if len(new.look.columns) == 1:  # no correlation changes a column's own distribution
            rivals = [old for old in rivals if len(old.columns) == 1 or old.look.region]
        return not any(set(old.columns) & set(new.columns) for old in rivals)

    # Permutations of bins widen with a strong difference, so scores level off where z does not.
    is_bound = found.global_p == found.global_p.min()
    strength = np.array([_strength(look) for look in looks])
    order = np.lexsort((-found.look_scores, -strength * is_bound, found.global_p))
    chosen: list[Finding] = []
    for index in order.tolist():
        look = looks[index]
        named = {column for old in chosen for column in old.look.columns}
        names_a_column = (
            look.view in COLUMN_VIEWS
            and found.column_p[look.columns[0]] <= alpha
            and look.columns[0] not in named
        )
        is_wanted = not chosen or found.global_p[index] <= alpha or names_a_column
        if is_wanted and is_news(new := finding(index), chosen):
            chosen.append(new)
        if len(chosen) == MAX_FINDINGS:
            break
    return chosen


def _strength(look: Look) -> float:
    """Its square of z, less what the search for its place gains by chance."""
    z = max(float(look.z[0]), 0)
    penalty = {"window": 10, "tail": 6, "box": 18, "pair": 8}.get(look.view, 4)
    return (z * z - penalty) * (1 if look.columns else 0.4)  # what says more is preferred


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
