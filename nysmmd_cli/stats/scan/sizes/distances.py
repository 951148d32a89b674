"""How far apart each column's two distributions are, and how far chance alone would put them."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.scan.histogram import Histogram
from nysmmd_cli.stats.scan.nulls.contrast import BinNull

_DRAWS, _NOISE_RANK = 199, 190  # the 95% point
JS_GROUPS = 64  # of cells; chance adds to the divergence in proportion to their number
_TINY = 1e-300


def column_distances(histograms: list[Histogram], null: BinNull) -> Floats:
    """For each column: the KS distance, its noise, the JS divergence in bits, and its noise."""
    redrawn = null.redrawn_shares(_DRAWS)
    found = []
    for histogram in histograms:
        # Each sample's share up to the end of each cell, by sample, labelling and cell.
        seen = null.means(histogram.cells).cumsum(axis=-1)[:, None]
        drawn = redrawn(histogram.cells.cumsum(axis=-1, dtype=float))
        ends = np.append(histogram.groups(JS_GROUPS)[1:], len(histogram.masses)) - 1
        found.append(
            [
                _ks(seen)[0],
                _noise(_ks(drawn)),
                _js_bits(seen[..., ends])[0],
                _noise(_js_bits(drawn[..., ends])),
            ]
        )
    return np.array(found)


def _noise(drawn: Floats) -> float:
    return float(np.sort(drawn)[_NOISE_RANK - 1])


def _ks(below: Floats) -> Floats:
    return np.abs(below[1] - below[0]).max(axis=-1).clip(max=1)


def _js_bits(below: Floats) -> Floats:
    shares = np.diff(below.astype(float), prepend=0).clip(
        _TINY
    )  # weights can make a share negative
    shares /= shares.sum(axis=-1, keepdims=True)
    return (shares * np.log2(shares / shares.mean(axis=0))).sum(axis=-1).mean(axis=0).clip(0, 1)
