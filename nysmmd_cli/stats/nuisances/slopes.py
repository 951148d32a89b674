"""How the features' means follow each nuisance, from finite differences on some rows."""

from collections.abc import Callable
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, Mapper
from nysmmd_cli.support.records import record

# The steps of the differences, in the nuisances' deviations. The long one has less noise.
_LONG_PROBE, _SHORT_PROBE = 1.0, 0.25
_STRAIGHT = 0.05  # of the slopes' squares, which the bends' may reach under the long probe
_REACH = 1.25  # in probes: slopes hold so far from where they were taken
_ONE_WAY = 1e-4  # of the bends' squares; with less, up and down are mirror images

# At some pulls: by group of rows, Σw·features and lastly Σw.
SumsAt = Callable[[Floats], Floats]


def means_of(sums: Floats) -> Floats:
    """From sums by group, which lie along the last axis but one."""
    total = sums.sum(axis=-2)
    return total[..., :-1] / total[..., -1:]


def _errors_of(sums: Floats) -> Floats:
    """Each group's part in the error of those means."""
    weights = sums[..., -1:]
    beyond_share = sums[..., :-1] - weights * means_of(sums)[..., None, :]
    return beyond_share / weights.sum(axis=-2, keepdims=True)


@record
class Slopes:
    """Each array has a row for each nuisance."""

    pulls: Floats  # where they were taken
    probes: Floats
    values: Floats  # by feature
    errors: Floats  # by group and feature
    bends: Floats  # half the second derivatives
    of_yield: Floats  # of its logarithm

    @classmethod
    def at(cls, pulls: Floats, probes: Floats | None, sums_at: SumsAt, mapper: Mapper) -> Self:
        probes = np.full(len(pulls), _LONG_PROBE) if probes is None else probes
        places = [pulls + sign * step for step in np.diag(probes) for sign in (1, -1)]
        here, *around = mapper(sums_at, [pulls, *places])
        ups, downs, spans = np.array(around[::2]), np.array(around[1::2]), 2 * probes[:, None]
        return cls(
            pulls,
            probes,
            (means_of(ups) - means_of(downs)) / spans,
            (_errors_of(ups) - _errors_of(downs)) / spans[..., None],
            (means_of(ups) + means_of(downs) - 2 * means_of(here)) / (spans * probes[:, None]),
            np.log(ups[..., -1].sum(axis=1) / downs[..., -1].sum(axis=1)) / spans[:, 0],
        )

    @property
    def variances(self) -> Floats:
        return np.sum(self.errors**2, axis=1)

    @property
    def is_one_way(self) -> Flags:
        return np.sum(self.values**2, axis=1) < _ONE_WAY * np.sum(self.bends**2, axis=1)

    @property
    def next_probes(self) -> Floats:
        """Short for a nuisance that bends by more than twice its noise, as a moving peak does."""
        noise = self.variances.sum(axis=1) / self.probes**2
        clear = np.sum(self.bends**2, axis=1) - 2 * noise
        is_bent = clear > _STRAIGHT * np.sum(self.values**2, axis=1)
        return np.where(is_bent, _SHORT_PROBE, self.probes)

    def hold_at(self, pulls: Floats) -> bool:
        is_near = np.abs(pulls - self.pulls) < _REACH * self.probes
        return bool(is_near.all() and (self.next_probes == self.probes).all())
