"""X's mean features as a function of the nuisances ν.

The mean is the nominal one plus Σ c(ν)·(varied - nominal), where c makes a parabola through the
variations at ν = ±1, or a line if there is only one.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats
from nysmmd_cli.support.records import record


@record
class VariedMeans:
    """What pass 2 learns of the variations. All but the first have a row for each."""

    nominal: Floats  # X's mean raw features less Y's
    changes: Floats  # the varied mean less the nominal one
    ratios: Floats  # the varied yield over the nominal one
    noises: Floats  # 1/n_eff of those that are read apart
    grouped: Floats | None = None  # the sums of those, by random group of rows


def parabola_terms(sides: Sequence[Sequence[int | None]], variations: int) -> tuple[Floats, Floats]:
    """The terms of c(ν) in ν and in ν², given each nuisance's variations up and down."""
    linear, quadratic = np.zeros((2, len(sides), variations))
    for nuisance, (up, down) in enumerate(sides):
        if up is not None and down is not None:
            linear[nuisance, [up, down]] = 0.5, -0.5
            quadratic[nuisance, [up, down]] = 0.5
        elif up is not None:
            linear[nuisance, up] = 1
        elif down is not None:
            linear[nuisance, down] = -1
    return linear, quadratic


@record
class PairedNoise:
    """How the means would scatter over other simulations, from random groups of X's rows.

    A row is in the same group under every variation, so the noise that they share cancels.
    """

    nominal: Floats  # by group and raw feature: the group's part in the error of the nominal mean
    changes: Floats  # the same for each variation's change, by variation first

    @classmethod
    def of(cls, features: Floats, weights: Floats, is_other_sample: Flags) -> Self:
        """From Σw·features and Σw of each group, for the last variations, the nominal X last."""
        totals = weights.sum(axis=1)[:, None, None]
        means = features.sum(axis=1, keepdims=True) / totals
        errors = (features - weights[..., None] * means) / totals
        changes = np.zeros((len(is_other_sample), *errors[-1].shape))
        changes[-len(errors) :] = errors - errors[-1]
        changes[is_other_sample] = 0
        return cls(errors[-1], changes)


@record
class Morph:
    linear: Floats  # c(ν) = ν @ linear + ν² @ quadratic
    quadratic: Floats
    changes: Floats  # a row for each variation: its mean raw features less the nominal ones
    log_yields: Floats  # of each variation, over the nominal yield
    noises: Floats  # 1/n_eff of each variation that is an independent sample, and otherwise 0
    sample_noises: Floats  # 1/n_eff of X and of Y
    paired_noise: PairedNoise | None = None  # where variations redefine X's own rows

    def coefficients(self, pulls: Floats) -> Floats:
        return pulls @ self.linear + pulls**2 @ self.quadratic

    def slopes(self, pulls: Floats) -> Floats:
        """The derivatives of the coefficients, a row for each nuisance."""
        return self.linear + 2 * pulls[:, None] * self.quadratic

    def noise_ratio(self, pulls: Floats) -> float:
        """The variance of the fitted X less Y, over that of the nominal X less Y."""
        of_other_samples = self.coefficients(pulls) * (self.noises > 0)
        noise_x, noise_y = self.sample_noises
        fitted_x = (1 - of_other_samples.sum()) ** 2 * noise_x + of_other_samples**2 @ self.noises
        return float((fitted_x + noise_y) / (noise_x + noise_y))

    def squared_sizes(self, terms: Floats, changes: Floats, noise: float) -> tuple[Floats, Floats]:
        """Of each nuisance's linear or quadratic term, and what varied samples add to that.

        `noise` is the expected square of the nominal difference, in the coordinates of `changes`.
        """
        of_other_samples = terms * (self.noises > 0)
        from_nominal = of_other_samples.sum(axis=1) ** 2 * self.sample_noises[0]
        added = from_nominal + of_other_samples**2 @ self.noises
        sizes = np.sum((terms @ changes) ** 2, axis=1)
        return sizes, added * noise / self.sample_noises.sum()
