"""Warn of nuisances that the fit cannot treat as it should."""

import shlex
from collections.abc import Iterator, Sequence

import numpy as np

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.inputs.prepared import Inputs, Nuisance
from nysmmd_cli.stats.basics.arrays import Flags, Floats
from nysmmd_cli.stats.nuisances.fit import Metric
from nysmmd_cli.stats.nuisances.joint import fisher
from nysmmd_cli.stats.nuisances.morph import Morph
from nysmmd_cli.stats.nuisances.posterior import PULLS_SHARE
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.wording import listed

_CUBIC_SIGMAS = 0.1  # the term that a parabola leaves out, at one standard deviation of a nuisance
_MIRROR_SIGMAS = 0.5  # the bend that a mirrored variation leaves out
_CLEAR_OF_NOISE = 4  # a squared size is real if it is so many times that of its noise
_NEGLIGIBLE = 1e-6
_YIELD_FACTOR = 1.5  # a larger change of the yield suggests a forgotten factor of the weight


def idle_normalisations(nuisances: Sequence[Nuisance], yields: bool) -> Iterator[Notice]:
    if not yields and (names := [each.name for each in nuisances if each.normalisation]):
        message = (
            f"{listed(names)}: a normalisation changes no shape, and counts only with --yields."
        )
        yield Notice(code="idle_nuisance", message=message)


def tested_factors(inputs: Inputs, survey: Survey) -> Iterator[Notice]:
    """A varied weight may well use a feature, but then that varies in Y too."""
    recipes = (own.selection.recipe(0) for own in inputs.rereads)
    formulas = [*inputs.selection.recipe(0).varied_weights, *(r.weight for r in recipes)]
    used = {name.casefold() for f in formulas if f for name in f.expression.names}
    x, y = (summary.moments for summary in survey.samples)
    is_filler = (y.low == y.high) & ((x.low != y.low) | (x.high != y.high))
    columns = zip(inputs.selection.columns, is_filler, strict=True)
    if names := [name for name, flag in columns if flag and name.casefold() in used]:
        message = (
            f"{listed(names)}: a variation's weight uses it and it is constant in Y, yet it is "
            f"tested. If it is only a factor of weights, add -x {shlex.quote(','.join(names))}"
        )
        yield Notice(code="weight_column", message=message)


def unscaled_variations(nuisances: Sequence[Nuisance], ratios: Floats) -> Iterator[Notice]:
    """`ratios` are each variation's yield over the nominal one."""
    for each in nuisances:
        own = (float(ratios[side]) for side in each.sides if side is not None)
        ratio = max(own, key=lambda r: max(r, 1 / r), default=1.0)
        if max(ratio, 1 / ratio) > _YIELD_FACTOR:
            message = (
                f"{each.name}: multiplies X's yield by {ratio:.3g}. If that is not meant, give it "
                "X's factors too: its weight replaces X's, and its sample needs its own "
                "--file-weight."
            )
            yield Notice(code="large_variation", message=message)


def hidden_shapes(settings: Settings) -> Iterator[Notice]:
    """Joined with yields that agree, even the least p-value of the shapes may not reject."""

    def least(permutations: int) -> float:
        shapes_share = 1 - PULLS_SHARE if settings.systematics else 1
        return fisher(1 / (permutations + 1) / shapes_share, 1)

    if settings.yields and least(settings.permutations) > settings.alpha:
        enough = next(
            (10**k - 1 for k in range(2, 8) if least(10**k - 1) <= settings.alpha), "more"
        )
        message = (
            f"With --yields and {settings.permutations:,} permutations, no difference in shape is "
            f"sure to be rejected at alpha = {settings.alpha:g}. Give --permutations {enough}"
        )
        yield Notice(code="few_permutations", message=message)


def variation_notices(
    names: Sequence[str], model: Morph, metric: Metric, is_reread: Flags
) -> Iterator[Notice]:
    """Sizes are in standard deviations of the samples' difference, as the fit measures them."""
    measure = model.changes @ metric.turn, metric.noise
    slopes, slope_noise = model.squared_sizes(model.linear, *measure)
    bends, bend_noise = model.squared_sizes(model.quadratic, *measure)
    bends = np.maximum(bends - _CLEAR_OF_NOISE * bend_noise, 0)
    is_bent = bends > 1

    # The terms of a smooth variation shrink by about one factor from each to the next, so the
    # cubic one is about bend²/slope. For an exponential it is 2/3 of that.
    cubic = 2 / 3 * bends / np.sqrt(np.maximum(np.maximum(slopes, bends), 1e-300))

    # A redefined column bends by about its shift in the rows' deviations, which a mirror lacks.
    is_redefinition = is_reread & (model.noises == 0)
    is_mirrored = (model.linear * is_redefinition).any(axis=1) & ~model.quadratic.any(axis=1)
    missing_bend = slopes * np.sqrt(model.sample_noises.sum())
    is_crooked = is_mirrored & (missing_bend > _MIRROR_SIGMAS)

    # Up and down are the bend plus and minus the slope.
    is_one_way = (bends > slopes) & is_bent
    is_noise = (slope_noise > 0) & (slopes < _CLEAR_OF_NOISE * slope_noise) & ~is_one_way
    keeps_shape = slopes + bends < _NEGLIGIBLE
    keeps_yield = np.abs(model.linear) @ np.abs(model.log_yields) < _NEGLIGIBLE
    is_idle = model.linear.any(axis=1) & keeps_shape & keeps_yield

    for code, flags, words in (
        (
            "large_variation",
            (cubic > _CUBIC_SIGMAS) & is_bent & ~is_one_way,
            "too large, for so many rows, to be interpolated through three points, so the "
            "p-value may be too small. Narrow the uncertainty around its pull.",
        ),
        ("large_variation", is_crooked, "too large to be mirrored. Give both up and down."),
        (
            "one_way_variation",
            is_one_way,
            "up and down move X the same way, so the sign of the pull means little, and a change "
            "the other way is not allowed for. If it should be, give one side, to be mirrored.",
        ),
        (
            "noisy_variation",
            is_noise,
            "its sample is too small to tell the variation from noise, so its pull means little, "
            "and it can hide a real difference. Simulate more, or vary a weight.",
        ),
        ("idle_nuisance", is_idle, "changes nothing that is tested. Check that it is meant so."),
    ):
        if found := [name for name, flag in zip(names, flags, strict=True) if flag]:
            yield Notice(code=code, message=f"{listed(found)}: {words}")
