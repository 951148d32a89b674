"""Between the passes: fix the scale, the bandwidth and the landmarks.

All of them come from the pooled rows and never from their labels. That is what keeps the level
exact: relabelling the rows would change none of them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.passes.diagnose import diagnose
from nysmmd_cli.passes.inputs import Inputs
from nysmmd_cli.passes.pooled import Piece, Pooled
from nysmmd_cli.passes.resolution import resolution_notices
from nysmmd_cli.passes.survey import Survey
from nysmmd_cli.passes.weighting import rarity_notices, weight_notices, weight_sums
from nysmmd_cli.result import Notice
from nysmmd_cli.settings import MAX_EXACT_ROWS, Settings
from nysmmd_cli.stats import adaptive
from nysmmd_cli.stats.arrays import Chunk, Floats, Integers, Mapper
from nysmmd_cli.stats.bins import BinPermutations, bin_size
from nysmmd_cli.stats.exact import ExactPermutations
from nysmmd_cli.stats.features import FeatureMap, Fourier, Nystrom
from nysmmd_cli.stats.kernels import KernelAt, median_distance
from nysmmd_cli.stats.landmarks import akrls_sample, default_landmarks
from nysmmd_cli.stats.moments import Moments
from nysmmd_cli.stats.pool import Pool
from nysmmd_cli.stats.resampling import Resampling
from nysmmd_cli.stats.rows import RowPermutations
from nysmmd_cli.stats.streams import Purpose, stream
from nysmmd_cli.stats.weights import MultiplierBootstrap, WeightSums
from nysmmd_cli.wording import counted, listed


@dataclass(frozen=True)
class Scaling:
    kept: Integers  # the columns that are not constant
    centre: Floats
    scale: Floats

    def apply(self, values: Floats) -> Floats:
        """In float64: cast to float32 before this, a GPS time would lose its digits."""
        points = (
            values if len(self.kept) == values.shape[1] else values[:, self.kept]
        ) - self.centre
        points /= self.scale
        return points

    def kept_names(self, inputs: Inputs) -> list[str]:
        return [inputs.selection.columns[index] for index in self.kept]

    def chunk(self, piece: Piece) -> Chunk:
        points = self.apply(piece.values)
        return Chunk(points, piece.is_y, piece.weights, piece.x_before, piece.y_before)


@dataclass(frozen=True)
class Job:
    """All that pass 2 needs, and small enough to send to every worker."""

    pooled: Pooled
    scaling: Scaling
    resampling: Resampling


@dataclass(frozen=True)
class Plan:
    settings: Settings
    job: Job
    sample_pools: tuple[Pool, ...]  # of X and of Y
    moments: Moments
    weights: tuple[WeightSums, ...]  # of X and of Y, or none
    bandwidth: float
    landmarks: int | None
    dropped: tuple[int, ...]
    notices: tuple[Notice, ...]
    dropped_by: dict[str, int] = field(default_factory=dict)

    @property
    def inputs(self) -> Inputs:
        return self.job.pooled.inputs

    @property
    def pool(self) -> Pool:
        return Pool.merge(self.sample_pools, self.settings.pool_size)

    @property
    def columns(self) -> list[str]:
        return self.job.scaling.kept_names(self.inputs)


def make_plan(
    inputs: Inputs, survey: Survey, settings: Settings, mapper: Mapper, *, warn: bool = True
) -> Plan:
    check_usable(inputs, survey)
    x, y = survey.samples
    moments = x.moments.merge(y.moments)
    check_exact_size(settings, moments.count, inputs.labels)
    pool = Pool.merge([x.pool, y.pool], settings.pool_size)
    scaling = _scaling(inputs, moments, pool, settings)
    points = scaling.apply(pool.values)
    spread = math.hypot(*(moments.deviation[scaling.kept] / scaling.scale))
    bandwidth = settings.bandwidth or median_distance(points, mapper) or spread or 1.0

    count = settings.landmarks or default_landmarks(moments.count)
    count = count if settings.method == "rff" else min(count, len(pool))
    weights = weight_sums(inputs, survey)
    factors = adaptive.bandwidth_factors(points.shape[1]) if settings.adaptive else (1,)
    maps = tuple(
        _feature_map(points, count, factor * bandwidth, index, settings, mapper).centred_on(
            points, moments.count
        )
        for index, factor in enumerate(factors)
    )
    resampling = _resampling(maps, survey, weights, pool, points, settings)
    notices: tuple[Notice, ...] = ()
    if warn:
        notices = (
            *inputs.notices,
            *diagnose(inputs, survey),
            *weight_notices(inputs, weights),
            *resolution_notices(scaling.kept_names(inputs), points, spread, settings),
            *(rarity_notices(maps[-1], points, weights) if weights else ()),
        )
    if settings.permute == "bins" and not isinstance(resampling, BinPermutations):
        message = "The sample sizes are too unequal for --permute bins, so rows were permuted."
        notices += (Notice(code="rows_in_place_of_bins", message=message),)
    job = Job(Pooled(inputs, survey.counts), scaling, resampling)
    landmarks = None if settings.method == "exact" else count
    return Plan(
        settings,
        job,
        (x.pool, y.pool),
        moments,
        weights,
        bandwidth,
        landmarks,
        (x.dropped, y.dropped),
        notices,
        survey.dropped_by(inputs.selection),
    )


def check_exact_size(settings: Settings, rows: int, labels: Sequence[str], slack: int = 1) -> None:
    if settings.method == "exact" and rows > slack * MAX_EXACT_ROWS:
        raise InputError(
            f"{' and '.join(labels)}: --method exact takes at most {MAX_EXACT_ROWS:,} rows in all, "
            "as its time grows with their square, and there are more. Use the default, nystrom."
        )


def check_usable(inputs: Inputs, survey: Survey) -> None:
    selection = inputs.selection
    for sample, summary in enumerate(survey.samples):
        if summary.count >= 2:
            continue
        if summary.dropped:
            names = [*selection.columns, selection.weight_name]
            worst = [names[i] for i in np.argsort(-summary.missing)[:5] if summary.missing[i]]
            cause = (
                f"{counted(summary.dropped, 'row')} had missing values, in {listed(worst)}. "
                "Leave such columns out with -x."
            )
        elif selection.where or selection.split_column:
            options = {"--where": selection.where, "--split-by": selection.split_column}
            cause = f"Check {' and '.join(flag for flag, given in options.items() if given)}."
        else:
            cause = "Check that it is the right file."
        raise InputError(
            f"{inputs.label(sample)}: has {counted(summary.count, 'usable row')}, "
            f"and the test needs at least 2. {cause}"
        )


def _scaling(inputs: Inputs, moments: Moments, pool: Pool, settings: Settings) -> Scaling:
    names = np.array(inputs.selection.columns, object)
    both = " and ".join(inputs.labels)
    huge = np.maximum(-moments.low, moments.high) > 1e140
    if huge.any():
        raise InputError(
            f"{both}: values in {listed(names[huge])} pass 1e140, too large to square. "
            "If they mark missing cells, add --na VALUE; if not, change their unit."
        )
    kept = np.flatnonzero(moments.low < moments.high)
    if not len(kept):
        raise InputError(
            f"{both}: every tested column is one and the same constant in both ({listed(names)}), "
            "so there is nothing to compare. Choose other columns with -c."
        )
    scale = np.where(moments.deviation > 0, moments.deviation, moments.high - moments.low)[kept]
    # The kernel ignores where the centre is, but rounding does not; a sentinel drags the mean away.
    centre = np.median(pool.values[:2001, kept], axis=0)
    return Scaling(kept, centre, scale if settings.scale == "standard" else np.ones(len(kept)))


def _resampling(
    maps: tuple[FeatureMap, ...],
    survey: Survey,
    weights: Sequence[WeightSums],
    pool: Pool,
    points: Floats,
    settings: Settings,
) -> Resampling:
    x, y = survey.samples
    common = (maps, x.count, y.count, settings.permutations, settings.seed)
    if weights:
        return MultiplierBootstrap(*common, weights[0].total, weights[1].total)
    if settings.method == "exact":  # the pool holds every row
        order = np.argsort(pool.places)
        return ExactPermutations(*common, points[order], pool.is_y[order])
    if settings.permute == "bins" and (size := bin_size(x.count, y.count, settings.permutations)):
        return BinPermutations(*common, size)
    return RowPermutations(*common)


def _feature_map(
    points: Floats, count: int, bandwidth: float, index: int, settings: Settings, mapper: Mapper
) -> FeatureMap:
    rng = stream(settings.seed, Purpose.FEATURES, index)
    if settings.method == "rff":
        return Fourier.draw(count, points.shape[1], settings.kernel, bandwidth, rng)
    chosen: Integers = np.arange(count)  # the pool is in random order
    if settings.sampler != "uniform":
        chosen = akrls_sample(points, count, settings.kernel, bandwidth, rng, mapper)
    if settings.adaptive:
        gram = KernelAt(settings.kernel, bandwidth, points[chosen])(points[chosen])
        chosen = chosen[adaptive.spanning(gram)]
    return Nystrom.at(points[chosen], settings.kernel, bandwidth)
