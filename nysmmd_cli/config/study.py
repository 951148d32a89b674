"""The options of a power study."""

from itertools import product
from typing import Any

from nysmmd_cli.config.exclusions import unused_by
from nysmmd_cli.config.settings import MAX_EXACT_ROWS, Settings
from nysmmd_cli.errors import OptionError
from nysmmd_cli.support.records import record

MAX_REPEATS = 1_000_000
MAX_SIZE = 50_000_000


@record
class Cell:
    """One line of the study."""

    settings: Settings
    size: int
    mix: float

    @property
    def signal_rows(self) -> int:
        return round(self.mix * self.size)

    @property
    def needs(self) -> tuple[int, int]:
        """Rows of the background and of the signal, for one repeat."""
        return 2 * self.size - self.signal_rows, self.signal_rows


def study_cells(
    sizes: list[int],
    mixes: list[float],
    methods: list[str],
    landmarks: list[int | None],
    options: dict[str, Any],
) -> list[Cell]:
    """Every combination. An option is refused only if it means nothing for all of the methods."""
    meaningless = set.intersection(*map(unused_by, methods))
    cells = []
    for method, count, size, mix in product(methods, landmarks, sizes, mixes):
        own: dict[str, Any] = options | {"method": method, "landmarks": count}
        own |= dict.fromkeys(unused_by(method) - meaningless)
        cell = Cell(Settings(**own), size, mix)
        if cell.settings.explode:
            raise OptionError(
                "power draws single rows, which would break up their events. "
                "Remove --explode, and name one element of each list, as in -c 'Jet_pt[0]'."
            )
        if cell.settings.is_grouped:
            raise OptionError(
                "power draws single rows, which would break up their groups. "
                "Remove --group-by, and keep one row of each group with --where."
            )
        if not 2 <= size <= MAX_SIZE:
            raise OptionError(f"--size is {size:,}; give one from 2 to {MAX_SIZE:,}.")
        if not 0 <= mix <= 1:
            raise OptionError(f"--mix is {mix}; give a share from 0 to 1.")
        if mix and not cell.signal_rows:
            raise OptionError(f"--mix {mix:g} of {size:,} rows is no row at all. Raise either.")
        if method == "exact" and 2 * size > MAX_EXACT_ROWS:
            raise OptionError(
                f"--method exact takes at most {MAX_EXACT_ROWS:,} rows in all, and --size {size} "
                "makes more. Use the default method, nystrom."
            )
        if cell not in cells:
            cells.append(cell)
    return cells
