"""Shards, spelled as SLURM takes them."""

from collections.abc import Iterable, Sequence
from itertools import groupby

_DEFAULT_LAST_TASK = 1000  # MaxArraySize is 1001 unless a site changes it
_STRIDE = 1000


def array_spec(shards: Iterable[int]) -> str:
    """Rising numbers as `sbatch --array` takes them: 0-2,7."""
    runs = [
        [shard for _, shard in run] for _, run in groupby(enumerate(shards), lambda p: p[1] - p[0])
    ]
    return ",".join(
        f"{run[0]}-{run[-1]}" if len(run) > 2 else ",".join(map(str, run)) for run in runs
    )


def array_option(shards: Sequence[int]) -> str:
    """What runs these shards, within SLURM's default limit on a task's number."""
    if shards[-1] <= _DEFAULT_LAST_TASK:
        return f"--array={array_spec(shards)}"
    tasks = sorted({shard % _STRIDE for shard in shards})
    return f"--array={array_spec(tasks)}, with `accumulate --stride {_STRIDE}`"


def whole_array_option(shards: int) -> str:
    is_small = shards - 1 <= _DEFAULT_LAST_TASK
    return f"--array=0-{shards - 1}" if is_small else array_option(range(shards))
