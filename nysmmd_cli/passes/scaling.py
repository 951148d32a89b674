"""Put the columns on one scale."""

import numpy as np

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.usable_rows import Piece
from nysmmd_cli.stats.basics.arrays import Chunk, Floats, Integers
from nysmmd_cli.stats.basics.normal_scores import NormalScores
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.stats.summaries.pool import Pool
from nysmmd_cli.stats.summaries.weights import deviation
from nysmmd_cli.support.records import record
from nysmmd_cli.support.wording import listed

_LARGEST_VALUE = 1e140  # sums of squares must stay below float64's 1e308
CENTRE_ROWS = 2001  # the centre need not be precise; odd, so that the median is a row's value
_LEAST_WEIGHTED_SCALE = 1e-12  # of the unweighted one; below, the rows with weight are constant


@record
class Scaling:
    kept: Integers  # the columns that are not constant
    centre: Floats
    scale: Floats
    quantiles: tuple[NormalScores, ...] = ()  # if any, they take the place of centre and scale

    def narrowed(self, values: Floats) -> Floats:
        return values if len(self.kept) == values.shape[1] else values[:, self.kept]

    def apply(self, values: Floats) -> Floats:
        """In float64: cast to float32 before this, a GPS time would lose its digits."""
        values = self.narrowed(values)
        if self.quantiles:
            return np.array([own(c) for own, c in zip(self.quantiles, values.T, strict=True)]).T
        points = values - self.centre
        points /= self.scale
        return points

    def kept_names(self, inputs: Inputs) -> list[str]:
        return [inputs.selection.columns[index] for index in self.kept]

    def chunk(self, piece: Piece) -> Chunk:
        return Chunk(
            points=self.apply(piece.values),
            is_y=piece.is_y,
            weights=piece.weights,
            x_before=piece.x_before,
            y_before=piece.y_before,
            values=self.narrowed(piece.values),
            varied=piece.varied,
            groups=piece.groups,
        )


def fit_scaling(
    inputs: Inputs, moments: Moments, pool: Pool, masses: Floats | None, settings: Settings
) -> Scaling:
    """`masses` are those of a weighted pool."""
    kept = _varying_columns(inputs, moments)
    extents = moments.high - moments.low
    scale = np.where(moments.deviation > 0, moments.deviation, extents)[kept]  # it can underflow
    # The kernel ignores where the centre is, but rounding does not; a sentinel drags the mean away.
    if masses is None:
        ordered = np.sort(pool.values[:CENTRE_ROWS, kept], axis=0)  # `median` would import numpy.ma
        centre = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
        masses = np.full(len(pool), 1 / len(pool))
    else:
        values = pool.values[:, kept]
        centre = np.quantile(values, 0.5, axis=0, weights=masses, method="inverted_cdf")
        weighted_scale = deviation(values, masses)
        scale = np.where(weighted_scale > _LEAST_WEIGHTED_SCALE * scale, weighted_scale, scale)
    if settings.scale == "quantile":
        quantiles = (NormalScores.fit(pool.values[:, c], masses, extents[c]) for c in kept)
        return Scaling(kept, centre, scale, tuple(quantiles))
    return Scaling(kept, centre, scale if settings.scale == "standard" else np.ones(len(kept)))


def _varying_columns(inputs: Inputs, moments: Moments) -> Integers:
    """Refuses a table that cannot be scaled."""
    names = np.array(inputs.selection.columns, object)
    both = " and ".join(inputs.labels)
    huge = np.maximum(-moments.low, moments.high) > _LARGEST_VALUE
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
    return kept
