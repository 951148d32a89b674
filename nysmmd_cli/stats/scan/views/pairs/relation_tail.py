"""Too many or too few rows in which two like columns part ways, such as two equal charges."""

from collections.abc import Iterator

import numpy as np

from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.stats.scan.view import Account, Counted, Look, RegionView
from nysmmd_cli.stats.scan.views.pairs.relation import follows_from_columns

_MOST_MASSES = 2.0 ** -np.arange(1.75, 24, 0.5)  # from 0.3 down


def ends_of(histogram: Histogram) -> Candidates:
    """From either end, the longest range with rows in it that holds at most each of the masses."""
    below, cells = histogram.below, len(histogram.masses)
    stops = np.unique(np.searchsorted(below, _MOST_MASSES, "right") - 1)
    starts = np.unique(np.searchsorted(below, below[-1] - _MOST_MASSES))
    lower = [(0, stop) for stop in stops if below[stop] > 0 and stop < cells]
    upper = [(start, cells) for start in starts if start and below[start] < below[-1]]
    return Candidates.along(cells, np.array([*lower, *upper], np.intp).reshape(-1, 2))


class RelationTail(RegionView):
    name = "relation tail"
    union_share = 0.5
    penalty = 6

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._ends = [ends_of(histogram) for _, histogram in scene.relations]

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        for (relation, histogram), ends in zip(self.scene.relations, self._ends, strict=True):
            if len(ends):
                found = contrast.strongest(histogram.cells, ends)
                shares = np.full(len(ends), 1 / len(ends) / len(self._ends))
                counted = Counted(histogram.cells, ends, found.best, shares)
                yield Look(self, found.z, relation.columns, counted=counted, relation=relation)

    def account(self, look: Look, samples: Samples) -> Account | None:
        account = super().account(look, samples)
        return None if not account or follows_from_columns(look, account, samples) else account
