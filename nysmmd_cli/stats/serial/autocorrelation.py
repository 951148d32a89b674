"""Autocorrelations of ranks, which no heavy tail can upset, and what follows from them."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats

_MOST_WALKERS = 2048
_LEAST_STEPS = 8  # of each walker
_LEAST_PAIRS = 16  # behind a correlation
_WALKER_COLUMNS = 12
_WALKER_ROWS = 2**16
_LEAST_PEAK = 0.05
_PEAK_SIGMAS = 6
_MOSTLY = 0.9


def centred_ranks(series: Floats) -> Floats:
    """From -1/2 to 1/2. Ties share a rank, and gaps stay."""
    present = np.isfinite(series)
    _, inverse, counts = np.unique(series[present], return_inverse=True, return_counts=True)
    ranks = np.full(len(series), np.nan)
    ranks[present] = (np.cumsum(counts) - counts / 2)[inverse] / max(len(inverse), 1) - 0.5
    return ranks


def autocorrelation(series: Floats) -> Floats:
    """At lags up to half of the length, among the pairs that are there; 0 with too few."""
    ranks, lags = centred_ranks(series), len(series) // 2
    present = np.isfinite(ranks)
    products = _lagged_products(np.where(present, ranks, 0), lags)
    pairs = len(series) - np.arange(lags) if present.all() else _lagged_products(present, lags)
    covariance = np.where(pairs >= _LEAST_PAIRS, products / np.maximum(pairs, 1), 0)
    return covariance / covariance[0] if lags and covariance[0] > 0 else np.zeros(lags)


def _lagged_products(series: Floats, lags: int) -> Floats:
    size = 1 << (len(series) + lags).bit_length()
    return np.fft.irfft(np.abs(np.fft.rfft(series, size)) ** 2, size)[:lags]


def integrated_time(series: Floats, walkers: int = 1) -> float:
    """In steps of one walker, by Geyer's initial monotone sequence. It is at least 1."""
    correlations = autocorrelation(series)[::walkers]
    pairs = correlations[: len(correlations) // 2 * 2].reshape(-1, 2).sum(axis=1)
    return max(1.0, 2 * float(np.minimum.accumulate(pairs).clip(0).sum()) - 1)


def interleaved_walkers(table: Floats) -> int:
    """The lag at which rows are far more alike than neighbours are, or 1."""
    table = table[:_WALKER_ROWS]
    lags = min(_MOST_WALKERS, len(table) // _LEAST_STEPS) + 1
    spread = table.T[:: -(-table.shape[1] // _WALKER_COLUMNS)]
    curves = [autocorrelation(own)[:lags] for own in spread if lags > 2 and _is_varied(own)]
    if not curves:
        return 1
    mean = np.mean(curves, axis=0)
    gain = mean[2:] - mean[1]
    present = np.isfinite(table).sum(axis=1) > 0
    pairs = np.count_nonzero(present[1:] & present[:-1]) or np.count_nonzero(present)
    if gain.max() < max(_LEAST_PEAK, _PEAK_SIGMAS / np.sqrt(pairs)):
        return 1
    # Multiples of the number of walkers peak nearly as high.
    return 2 + int(np.argmax(gain >= _MOSTLY * gain.max()))


def _is_varied(series: Floats) -> bool:
    """In a column that is mostly one value, two rare ones would make a peak by themselves."""
    counts = np.unique(series[np.isfinite(series)], return_counts=True)[1]
    return bool(len(counts) and counts.max() < _MOSTLY * counts.sum())
