"""Say which columns the two samples store with different precisions."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from nysmmd_cli.stats.precision.lattices import BITS, DECIMALS
from nysmmd_cli.stats.precision.rounding import Mismatch, Precision
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.wording import counted, listed

_ROUNDED = "The scan compares such columns at the coarser precision."
_LEFT = (
    "That step is too coarse to be mere storage, so the values are compared as they are. If it is "
    "only storage, round the other sample too, with --define."
)


def precision_notices(mismatches: Mapping[str, Mismatch]) -> Iterator[Notice]:
    for is_too_coarse, meaning in ((False, _ROUNDED), (True, _LEFT)):
        columns: dict[str, list[str]] = defaultdict(list)
        for name, found in mismatches.items():
            if found.is_too_coarse == is_too_coarse:
                x, y = (_words(own, found.rounding.by_lattice) for own in found.rounding.precisions)
                columns[f"{x} in X and {y} in Y"].append(name)
        if cases := [f"{listed(names, 30)}: {words}" for words, names in columns.items()]:
            yield Notice(code="precision_differs", message=f"{'; '.join(cases)}. {meaning}")


def _words(precision: Precision, by_lattice: bool) -> str:
    if not (by_lattice and (lattice := precision.lattice)):
        return "float32" if precision.is_float32 else "float64"
    if lattice.kind == DECIMALS and lattice.count <= 0:
        return f"multiples of {10**-lattice.count:,}" if lattice.count else "whole numbers"
    return counted(lattice.count, lattice.kind) + (" of mantissa" if lattice.kind == BITS else "")
