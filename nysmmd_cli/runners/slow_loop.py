"""Tell a long run that it could be faster. The result is the same, so this is no warning."""

from nysmmd_cli.stats.native import compiled
from nysmmd_cli.stats.nulls.resampling import Resampling

_LONG_RUN = 5e8  # kernel values: some seconds


def slow_path_note(resampling: Resampling, rows: int) -> str | None:
    is_long = rows * resampling.width * resampling.sweeps >= _LONG_RUN
    if is_long and isinstance(reason := compiled.library(), str):
        return (
            f"Running on the slow NumPy loop. The compiled one is missing, since {reason}. "
            "Install nysmmd again with GCC or Clang at hand."
        )
    return None
