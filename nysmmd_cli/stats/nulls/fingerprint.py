"""NumPy may change what its samplers draw. Sums from processes that differ in that must not mix."""

import hashlib
from functools import cache

import numpy as np

from nysmmd_cli.stats.nulls.bins import assign_bins
from nysmmd_cli.stats.nulls.labels import permuted_labels


@cache
def random_fingerprint() -> str:
    labels = [
        permuted_labels(0, 0, 8, rows=10**6, marked=marked, start=5000, stop=6000)
        for marked in (7, 400_000)
    ]
    bins = assign_bins(0, 0, 70_000, 100, 69_000, 70_000).astype("<i8")
    return hashlib.sha256(np.packbits(labels).tobytes() + bins.tobytes()).hexdigest()[:16]
