import math
import numbers
from typing import Any

from nysmmd_cli.config.checked import Checked, as_texts
from nysmmd_cli.config.options import flag
from nysmmd_cli.errors import OptionError
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.urls import shown


@record
class Weighting(Checked):
    """What each row counts for, and how uncertain that is."""

    weight: Any = None  # each a column's name, an expression or, from Python, an array
    weight_x: Any = None
    weight_y: Any = None
    file_weight: tuple[str, ...] = ()
    systematics: str | None = None
    yields: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("weight", "weight_x", "weight_y"):
            self._spell_number(name)
        self._check_path("systematics")
        self._set("file_weight", as_texts(self.file_weight))
        for item in self.file_weight:
            split_file_weight(item)

    def _spell_number(self, name: str) -> None:
        value = getattr(self, name)
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            if not math.isfinite(value):
                raise OptionError(f"{flag(name)} is {value}; give a finite number.")
            self._set(name, repr(float(value)))

    @property
    def is_weighted(self) -> bool:
        return bool(self.file_weight or self.systematics) or any(
            weight is not None for weight in self.weights
        )

    @property
    def shown_file_weights(self) -> tuple[str, ...]:
        items = (item.rpartition("=") for item in self.file_weight)
        return tuple(f"{shown(pattern)}={factor}" for pattern, _, factor in items)

    @property
    def weights(self) -> tuple[Any, Any]:
        return (self.weight_x, self.weight_y) if self.weight is None else (self.weight, self.weight)


def split_file_weight(item: str) -> tuple[str, float]:
    pattern, _, word = item.rpartition("=")
    try:
        if pattern.strip() and math.isfinite(factor := float(word)):
            return pattern.strip(), factor
    except ValueError:
        pass
    raise OptionError(f"--file-weight {item}: give a glob and a number, as in '*ttbar*=0.31'.")
