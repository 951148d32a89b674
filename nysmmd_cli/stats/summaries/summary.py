"""What pass 1 keeps of each sample. Summaries of any pieces merge into that of the whole."""

from collections.abc import Sequence
from functools import reduce
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Integers
from nysmmd_cli.stats.summaries.extremes import Extremes
from nysmmd_cli.stats.summaries.groups import GroupSketch
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.stats.summaries.pool import Pool
from nysmmd_cli.stats.summaries.stretch import Stretch
from nysmmd_cli.support.records import record


@record
class Summary:
    """Of one sample."""

    moments: Moments
    weights: Moments
    pool: Pool
    dropped: int
    missing: Integers  # per column, the weight last
    groups: GroupSketch | None = None
    stretch: Stretch | None = None
    extremes: Extremes | None = None  # for the scan

    @property
    def count(self) -> int:
        return self.moments.count

    @classmethod
    def merge(cls, parts: Sequence[Self], pool_size: int) -> Self:
        extremes = [part.extremes for part in parts if part.extremes]
        sketches = [part.groups for part in parts if part.groups]
        stretches = [part.stretch for part in parts if part.stretch]
        return cls(
            reduce(Moments.merge, (part.moments for part in parts)),
            reduce(Moments.merge, (part.weights for part in parts)),
            Pool.merge([part.pool for part in parts], pool_size),
            sum(part.dropped for part in parts),
            np.sum([part.missing for part in parts], axis=0),
            GroupSketch.merge(sketches) if sketches else None,
            Stretch.merge(stretches) if stretches else None,
            Extremes.merge(extremes) if extremes else None,
        )


@record
class Survey:
    samples: tuple[Summary, ...]  # X, then Y
    counts: Integers  # the usable rows of X and of Y, for each partition so far
    unlabelled: int
    doubts: tuple[tuple[str, str], ...] = ()  # codes and messages of what the expressions met

    @classmethod
    def merge(cls, parts: Sequence[Self], pool_size: int) -> Self:
        samples = zip(*(part.samples for part in parts), strict=True)
        return cls(
            tuple(Summary.merge(summaries, pool_size) for summaries in samples),
            np.concatenate([part.counts for part in parts]),
            sum(part.unlabelled for part in parts),
            tuple(sorted({doubt for part in parts for doubt in part.doubts})),
        )

    def dropped_by(self, names: Sequence[str]) -> dict[str, int]:
        """The rows in which each column is missing, the worst first."""
        missing = np.sum([summary.missing for summary in self.samples], axis=0)
        return {
            names[i]: int(missing[i]) for i in np.argsort(-missing, kind="stable") if missing[i]
        }

    @classmethod
    def empty(cls, columns: int) -> Self:
        values, none = np.empty((0, columns)), np.empty(0)
        pool = Pool(
            keys=none.astype(np.uint64),
            values=values,
            weights=none,
            is_y=none.astype(bool),
            places=none.astype(np.int64),
        )
        missing = np.zeros(columns + 1, np.int64)
        summary = Summary(
            Moments.of(values), Moments.of(none[:, None]), pool, dropped=0, missing=missing
        )
        return cls((summary, summary), counts=np.empty((0, 2), np.int64), unlabelled=0)
