from dataclasses import dataclass

from nysmmd_cli.config.checked import Checked

MAX_PERMUTATIONS = 50_000_000


@dataclass(frozen=True, kw_only=True)
class Testing(Checked):
    """Which test is made, and how it decides."""

    alpha: float = 0.05
    permutations: int = 199
    ties: str = "conservative"
    permute: str | None = None
    method: str = "nystrom"
    kernel: str = "gaussian"
    adaptive: bool = False
    scan: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_between("alpha", 0, 1)
        self._check_whole("permutations", 1, MAX_PERMUTATIONS)
