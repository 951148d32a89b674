"""Warn of nuisances that the fit cannot treat as it should."""

from collections.abc import Iterator, Sequence

import numpy as np

from nysmmd_cli.inputs.prepared import Nuisance
from nysmmd_cli.outcome import Notice
from nysmmd_cli.stats.arrays import Floats
from nysmmd_cli.stats.systematics import Model
from nysmmd_cli.wording import listed

_CUBIC_SIGMAS = 0.1  # the term that a parabola leaves out, at one standard deviation of a nuisance
_CLEAR_OF_NOISE = 4


def idle_normalisations(nuisances: Sequence[Nuisance], yields: bool) -> Iterator[Notice]:
    if not yields and (names := [each.name for each in nuisances if each.normalisation]):
        message = (
            f"{listed(names)}: a normalisation changes no shape, and counts only with --yields."
        )
        yield Notice(code="idle_nuisance", message=message)


def variation_notices(
    names: Sequence[str], model: Model, metric: Floats, variances: Floats
) -> Iterator[Notice]:
    """Sizes are in standard deviations of the samples' difference, as the fit measures them."""
    changes = model.changes @ metric

    def squared_sizes(coefficients: Floats) -> tuple[Floats, Floats]:
        """Of each nuisance's term, and what the noise of varied samples adds to that."""
        own = coefficients * (model.noises > 0)
        noise = own.sum(axis=1) ** 2 * model.sample_noises[0] + own**2 @ model.noises
        noise *= variances.sum() / model.sample_noises.sum()
        return ((coefficients @ changes) ** 2).sum(axis=1), noise

    (slopes, slope_noise), (bends, bend_noise) = map(squared_sizes, (model.linear, model.quadratic))
    # The terms of a smooth variation shrink by about one factor from each to the next.
    bends = np.maximum(bends - _CLEAR_OF_NOISE * bend_noise, 0)
    cubic = 2 / 3 * bends / np.sqrt(np.maximum(np.maximum(slopes, bends), 1e-300))
    is_noise = (slope_noise > 0) & (slopes < _CLEAR_OF_NOISE * slope_noise)
    is_idle = (
        model.linear.any(axis=1)
        & (slopes + bends < 1e-6)
        & (np.abs(model.linear @ model.log_yields) < 1e-6)
    )
    for code, flags, words in (
        (
            "large_variation",
            (cubic > _CUBIC_SIGMAS) & (bends > 1),
            "too large, for so many rows, to be interpolated through three points, so the "
            "p-value may be too small. Narrow the uncertainty around its pull.",
        ),
        (
            "noisy_variation",
            is_noise,
            "its sample is too small to tell the variation from noise, so its pull means "
            "little. Simulate more, or vary a weight.",
        ),
        ("idle_nuisance", is_idle, "changes nothing that is tested. Check that it is meant so."),
    ):
        if found := [name for name, flag in zip(names, flags, strict=True) if flag]:
            yield Notice(code=code, message=f"{listed(found)}: {words}")
