"""Choose the landmarks, or draw the Fourier features, for each bandwidth."""

from collections.abc import Sequence

import numpy as np

from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.stats.basics.arrays import Integers, Mapper
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.kernel.adaptive import spanning
from nysmmd_cli.stats.kernel.features import FeatureMap, Fourier, Nystrom
from nysmmd_cli.stats.kernel.kernels import KernelAt
from nysmmd_cli.stats.kernel.landmarks import akrls_sample, default_landmarks


def landmark_count(pilot: Pilot) -> int:
    count = pilot.settings.landmarks or default_landmarks(sum(pilot.sizes))
    return count if pilot.settings.method == "rff" else min(count, len(pilot.pool))


def feature_maps(
    pilot: Pilot, count: int, bandwidths: Sequence[float], mapper: Mapper
) -> tuple[FeatureMap, ...]:
    settings, points = pilot.settings, pilot.typical(count)

    def feature_map(index: int) -> FeatureMap:
        bandwidth = bandwidths[index]
        rng = stream(settings.seed, Purpose.FEATURES, index)
        if settings.method == "rff":
            return Fourier.draw(count, points.shape[1], settings.kernel, bandwidth, rng)
        chosen: Integers = np.arange(count)  # the pool is in random order
        if settings.sampler != "uniform":
            chosen = akrls_sample(points, count, settings.kernel, bandwidth, rng, mapper)
        if len(bandwidths) > 1:  # the landmarks that a wide kernel spares pay for the others
            gram = KernelAt(settings.kernel, bandwidth, points[chosen])(points[chosen])
            chosen = chosen[spanning(gram)]
        return Nystrom.at(points[chosen], settings.kernel, bandwidth)

    def centred(index: int) -> FeatureMap:
        return feature_map(index).centred_on(points, sum(pilot.sizes))

    return tuple(mapper(centred, range(len(bandwidths))))
