import os
from typing import Any

from nysmmd_cli.config.checked import Checked
from nysmmd_cli.support.records import record

MAX_POOL = 10_000_000
MAX_LANDMARKS = 10_000


@record
class Kernel(Checked):
    """The kernel's landmarks and width, and the units that it measures distances in."""

    landmarks: int | None = None
    sampler: str | None = None
    pool: int | None = None
    bandwidth: float | None = None
    scale: str = "standard"
    scale_from: Any = None  # a sample

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.scale_from, str | os.PathLike):
            self._check_path("scale_from")
        elif isinstance(paths := self.scale_from, list | tuple) and all(
            isinstance(p, str | os.PathLike) for p in paths
        ):
            self._set("scale_from", tuple(map(os.fspath, paths)))
        self._check_between("bandwidth", 1e-100, 1e100)
        self._check_whole("landmarks", 1, MAX_LANDMARKS)
        self._check_whole("pool", 2, MAX_POOL)
