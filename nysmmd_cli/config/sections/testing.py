import numbers
from contextlib import suppress
from decimal import Decimal

from nysmmd_cli.config.checked import Checked
from nysmmd_cli.errors import OptionError
from nysmmd_cli.support.records import record

MAX_PERMUTATIONS = 50_000_000


@record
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
    tolerance: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_between("alpha", 0, 1)
        self._check_whole("permutations", 1, MAX_PERMUTATIONS)
        self._check_tolerance()

    def _check_tolerance(self) -> None:
        given: object = self.tolerance
        if given is None:
            return
        if isinstance(given, str):
            number = given.strip().removesuffix("%")
            with suppress(ArithmeticError, ValueError):
                self._set("tolerance", float(Decimal(number) / (100 if "%" in given else 1)))
        value: object = self.tolerance
        if not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
            raise OptionError(f"--tolerance is {given!r}; give a share below 100%, as 5% or 0.05.")
        self._set("tolerance", float(value))
        self._set("scan", True)
