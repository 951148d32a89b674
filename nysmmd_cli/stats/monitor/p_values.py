"""From the looks' scores to p-values, by the model and by the good runs' own worst scores.

Real drift has longer tails than the model's, so the larger of the two counts.
"""

import math
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.tails import log_tail, positive
from nysmmd_cli.support.records import record

_LEAST_RUNS = 4  # that have quartiles
_WIDTH_VARIANCE = 1.6  # relative, times the runs, of a width that is taken from quartiles
_GUMBEL_QUARTILES = -np.log(-np.log([0.25, 0.5, 0.75]))


@record
class WorstScore:
    """The law of a good run's largest z among some looks."""

    looks: int
    mode: float = -math.inf
    width: float = 0

    @classmethod
    def among(cls, worst: Floats, looks: int) -> Self:
        """Quartiles fix a Gumbel law. Ranks would let one odd good run hide every fault."""
        if len(worst) < _LEAST_RUNS:
            return cls(looks)
        low, middle, high = np.quantile(worst, [0.25, 0.5, 0.75])
        width = (high - low) / (_GUMBEL_QUARTILES[2] - _GUMBEL_QUARTILES[0])
        width *= 1 + math.sqrt(_WIDTH_VARIANCE / len(worst))  # one standard error more
        return cls(looks, float(middle - width * _GUMBEL_QUARTILES[1]), float(width))

    def p_value(self, z: float) -> float:
        by_model = self.looks * math.exp(log_tail(z))
        by_good_runs = float(z <= self.mode)
        if self.width:
            by_good_runs = -math.expm1(-math.exp(min((self.mode - z) / self.width, 50)))
        return positive(min(max(by_model, by_good_runs), 1))


def holm(p_values: Floats) -> Floats:
    order = np.argsort(p_values, kind="stable")
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
