"""The far tail of the scan's union bound, under a million random labellings of fixed rows."""

import sys

import numpy as np
from scipy import stats

from benchmarks.harness import print_table
from benchmarks.levels.study import FALSE_ALARM
from nysmmd_cli.stats.native.subsets import random_subsets
from nysmmd_cli.stats.scan.search import looks_of
from tests.scan.staging import staged

N_X, N_Y = 440, 120  # so few that every row has a bin of its own
LOTS, LOT = 200, 5000
LEVELS = (1e-2, 1e-3, 1e-4)


def main() -> int:
    rng = np.random.default_rng(0)
    stage = staged(*np.split(rng.gamma(2, size=(N_X + N_Y, 2)), [N_X]))
    looks = [look for look in looks_of(stage.views, stage.null.lot(0, 1)) if look.counted]
    whole = sum(view.union_share for view in {look.view for look in looks})
    regions = np.hstack([k.counted.candidates.sums(k.counted.cells.astype("f4")) for k in looks])
    regions = regions[stage.bin_of_row]
    shares = np.concatenate([k.view.union_share / whole * k.counted.shares for k in looks])
    law, counts = stats.hypergeom(N_X + N_Y, N_Y, regions.sum(axis=0)), np.arange(N_Y + 1)[:, None]
    bounds = 2 * np.minimum(law.sf(counts - 1), law.cdf(counts)) / shares  # by count and region
    least = []
    for _ in range(LOTS):
        in_y = random_subsets(rng, np.full(LOT, N_Y), N_X + N_Y).astype("f4")
        least.append(np.take_along_axis(bounds, (in_y @ regions).astype(int), 0).min(axis=1))
    reached = [int(np.count_nonzero(np.array(least) <= level)) for level in LEVELS]
    rows = [
        [f"{level:g}", f"{n / LOTS / LOT:.2g}"] for level, n in zip(LEVELS, reached, strict=True)
    ]
    print_table(["Bound", "Share of the labellings that reach it"], rows)
    return int((stats.binom.sf(np.array(reached) - 1, LOTS * LOT, LEVELS) < FALSE_ALARM).any())


if __name__ == "__main__":
    sys.exit(main())
