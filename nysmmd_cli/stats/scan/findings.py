"""What the scan saw, strongest first, less whatever only echoes something stronger."""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.finder import Footprint, is_echo
from nysmmd_cli.stats.regions.significance import RegionTally
from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.accounts.trends import gain_beyond_smooth
from nysmmd_cli.stats.scan.search import Search
from nysmmd_cli.stats.scan.view import CLEAR_Z, VAGUE, Account, Look
from nysmmd_cli.support.records import record

MAX_FINDINGS = 10
HELD_EXCESS = 0.9  # of a region's, which another must hold to stand for it
_HELD_DEVIANCE = 0.55  # of a box's; a cut that halves the background is worth more, and stays
# Of the deviance in the spread of a relation, which its columns' correlation must hold to stand for
# it. A change of ρ alone holds 2 / (1 + ρ)², so only a tight relation keeps its own name.
_CORRELATION_SHARE = 0.65
_MOST_NAMED = 4  # columns of a view that looks at them all
_NAMED_SHARE = 0.3  # of the foremost column's part in such a view, from which another is named
_VAGUE_WORTH = 0.3  # of its evidence: "the shape differs" yields to whatever says how
_BROADER = 2  # times the deviance of the other findings
_KEPT_Z = 0.9  # of a weak region's z, which it must keep beside the stronger ones
_LEAST_BAND = 8  # cells on each side of a window, with which it is compared
_BAND_Z = CLEAR_Z - 1


@record
class Finding:
    look: Look
    account: Account
    columns: tuple[int, ...]  # the look's, or the foremost in a view of them all
    index: int  # of the look

    @property
    def tally(self) -> RegionTally:
        assert self.account.tally
        return self.account.tally

    @property
    def local_z(self) -> float:
        return abs(self.tally.z) if self.look.region else self.look.local_z

    @property
    def evidence(self) -> float:
        """A deviance, less what the search for its place gains by chance."""
        view, says_little = self.look.view, not self.look.columns or self.account.what in VAGUE
        return (self.account.gain - view.penalty) * (_VAGUE_WORTH if says_little else view.worth)


def findings(found: Search, samples: Samples, alpha: float) -> list[Finding]:
    """The strongest, and all others that are significant, or that name a significant column."""
    looks = found.looks
    lent = next((look.shares for look in reversed(looks) if look.view.lends_shares), None)

    def examined(indices: Iterable[int]) -> Iterator[Finding]:
        for index in indices:
            look = looks[index]
            if account := look.view.account(look, samples):
                columns = look.columns or _foremost(lent if look.shares is None else look.shares)
                yield Finding(look, account, columns, index)

    def names_a_column(look: Look) -> bool:
        return look.view.judges_one_column and found.column_p[look.columns[0]] <= alpha

    order = np.lexsort((-found.look_scores, found.global_p)).tolist()
    significant = _by_evidence(examined(i for i in order if found.global_p[i] <= alpha))
    significant = [each for each in significant if not _is_one_range(each, significant)]
    significant = [each for each in significant if not _is_a_correlation(each, significant)]
    is_located = any(each.look.columns for each in significant)
    chosen: list[Finding] = []
    for new in significant:
        if not (new.look.view.mixes_columns and is_located) and _is_news(new, chosen, samples):
            chosen.append(new)
    chosen = [*_broader(significant, chosen), *chosen]
    rest = [i for i in order if found.global_p[i] > alpha]
    chosen = chosen or list(islice(examined(rest), 1))
    for new in _by_evidence(examined(i for i in rest if names_a_column(looks[i]))):
        is_named = any(new.columns[0] in old.look.columns for old in chosen)
        if not is_named and _is_news(new, chosen, samples):
            chosen.append(new)
    return chosen[:MAX_FINDINGS]


def _is_one_range(box: Finding, others: list[Finding]) -> bool:
    """Whether a range of one of a box's columns holds its excess, and most of its evidence.

    That range has finer edges than the box, and a p-value of its own.
    """
    if len(box.look.region) < 2:
        return False
    spans = dict(zip(box.columns, box.look.region, strict=True))
    for other in others:
        if len(other.look.region) == len(other.columns) == 1 and other.columns[0] in spans:
            lows, highs = zip(spans[other.columns[0]], *other.look.region, strict=True)
            if (
                max(lows) < min(highs)
                and other.tally.gap * box.tally.gap >= HELD_EXCESS * box.tally.gap**2
                and other.account.gain >= _HELD_DEVIANCE * box.account.gain
            ):
                return True
    return False


def _is_a_correlation(found: Finding, others: list[Finding]) -> bool:
    """Whether it is the spread of a relation, which follows from a changed correlation."""
    if not found.look.relation or found.account.what != "spread":
        return False
    return any(
        other.account.what == "correlation"
        and set(other.columns) == set(found.columns)
        and other.account.gain >= _CORRELATION_SHARE * found.account.gain
        for other in others
    )


def _broader(significant: list[Finding], chosen: list[Finding]) -> list[Finding]:
    """A change of many columns, if the few that stand out alone are the lesser part of it."""
    named = sum(each.account.gain for each in chosen)
    broad = (new for new in significant if not (new.look.columns or new.look.view.mixes_columns))
    return [new for new in broad if new.account.gain > _BROADER * named][:1]


def _by_evidence(found: Iterable[Finding]) -> list[Finding]:
    return sorted(found, key=lambda each: -each.evidence)


def _foremost(shares: Floats | None) -> tuple[int, ...]:
    if shares is None:
        return (0,)
    first, *others = np.argsort(-shares, kind="stable")[:_MOST_NAMED].tolist()
    return first, *(c for c in others if shares[c] > _NAMED_SHARE * shares[first] > 0)


def _is_news(new: Finding, stronger: list[Finding], samples: Samples) -> bool:
    if not new.look.columns:  # whatever differs shows in these too, and their columns are a guess
        return not stronger
    columns = set(new.columns)
    rivals = [old for old in stronger if columns & set(old.look.columns)]
    if len(columns) == 1:  # no correlation changes a column's own distribution
        rivals = [old for old in rivals if len(old.columns) == 1 or old.look.region]
    if not new.look.region:
        return not any(columns <= set(old.columns) for old in rivals)
    if _echoes(new, [old for old in stronger if old.look.region], samples):
        return False
    has_smooth_rival = any(not old.look.region and old.account.what not in VAGUE for old in rivals)
    return not has_smooth_rival or _stands_out(new, samples)


def _footprint(finding: Finding, samples: Samples) -> Footprint:
    cells, spans = samples.pool_cells, zip(finding.columns, finding.look.region, strict=True)
    tests = [(low <= cells[column]) & (cells[column] < high) for column, (low, high) in spans]
    return Footprint(finding.tally.gap, np.all(tests, axis=0))


def _echoes(new: Finding, regions: list[Finding], samples: Samples) -> bool:
    for old in regions:  # the pool may hold no row of either
        spans = zip(old.look.region, new.look.region, strict=False)
        overlap = all(max(a[0], b[0]) < min(a[1], b[1]) for a, b in spans)
        if old.columns == new.columns and overlap and old.tally.gap * new.tally.gap > 0:
            return True
    stronger = [_footprint(old, samples) for old in regions]
    clear_z = min(CLEAR_Z, _KEPT_Z * new.local_z)
    return is_echo(_footprint(new, samples), new.local_z, stronger, clear_z)


def _stands_out(new: Finding, samples: Samples) -> bool:
    """Whether a window differs from its side bands as no smooth change would make it."""
    if len(new.columns) > 1:
        return False
    (column,), ((low, high),) = new.columns, new.look.region
    histogram, window = samples.scene.columns[column], new.tally
    if gain_beyond_smooth(histogram, samples.counts(column), (low, high)) < CLEAR_Z**2:
        return False
    width = max(high - low, _LEAST_BAND)
    bands = [
        samples.null.tally(histogram.cells[:, band].sum(axis=1))
        for band in (slice(max(low - width, 0), low), slice(high, high + width))
        if histogram.masses[band].any()
    ]
    for band in bands:
        within_both = RegionTally(window.inside, np.maximum(window.inside + band.inside, 1e-300))
        if within_both.z * np.sign(window.gap) <= _BAND_Z:
            return False
    # At an end, a smooth change goes on growing, so there the side band must go the other way.
    return len(bands) != 1 or bands[0].z * window.gap < 0
