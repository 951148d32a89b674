"""What all figures share: their style, their colours and their saving."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nysmmd_cli.errors import OptionError
from nysmmd_cli.support.extras import require
from nysmmd_cli.support.files import replacing
from nysmmd_cli.support.wording import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")
# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = (
    "#0072B2 #D55E00 #009E73 #CC79A7 #E69F00 #56B4E9".split()  # noqa: SIM905
)
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "black")
MARKERS = "os^Dv<>PX"

_STYLE: Any = {
    "text.parse_math": False,  # a $ in a column's name is only a $
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.formatter.limits": (-4, 5),
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "savefig.dpi": 130,
}


def check_plot(path: str) -> None:
    if Path(path).suffix.lower()[1:] not in FORMATS:
        raise OptionError(f"--plot {path}: the name must end in .png, .pdf or .svg.")
    require("matplotlib", "plot", "--plot")


@contextmanager
def page(path: str, width: float, height: float) -> Iterator[Figure]:
    import matplotlib.style
    from matplotlib.figure import Figure

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((width, height), layout="constrained")
        yield figure
        with replacing(Path(path)) as partial:
            figure.savefig(partial, format=Path(path).suffix.lower()[1:])


def shortened(name: str, most: int) -> str:
    """Cut in the middle, since long names often differ only at the end."""
    name = printable(name)
    if len(name) <= most:
        return name
    head, tail = most // 2, most // 2 - 1
    return f"{name[:head]}…{name[-tail:]}"


def plain_log_ticks(axis: Any) -> None:
    """The usual labels of a log axis are mathematical text, which is switched off."""
    from matplotlib.ticker import FuncFormatter, NullFormatter

    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
