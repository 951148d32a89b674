"""By how much a column has moved or widened, in the user's units."""

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.view import Account

_CLEAR_ERRORS = 2  # a smaller change is not told: outliers can rule a moment
_MEASURES = {
    "location": "mean",
    "offset": "mean",
    "spread": "standard deviation",
    "scale": "root mean square",
}


def change_in_units(account: Account, column: int, samples: Samples) -> str:
    """Such as "by about 0.3 in the mean". Empty unless the moments bear the account out."""
    changes = account.what.split(" and ")
    if not (account.signs and set(changes) <= set(_MEASURES)):
        return ""
    values = _cell_values(column, samples)
    unit = float(np.abs(values).max()) or 1  # so that powers are in range
    values, counts = values / unit, samples.counts(column)
    rows = counts.sum(axis=1)
    shares = counts / rows[:, None]
    sizes = []
    for change, sign in zip(changes, account.signs, strict=True):
        measure = _MEASURES[change]
        centres = (shares @ values)[:, None] if change == "spread" else 0
        terms = values if measure == "mean" else (values - centres) ** 2
        of_x, of_y = moments = (shares * terms).sum(axis=1)
        variance = ((shares * (terms - moments[:, None]) ** 2).sum(axis=1) / rows).sum()
        if (of_y - of_x) * sign <= _CLEAR_ERRORS * np.sqrt(variance):
            continue
        if measure == "mean":
            sizes.append(f"{_rough(abs(of_y - of_x) * unit)} in the mean")
        elif of_x > 0:
            sizes.append(f"{_rough(100 * abs(np.sqrt(of_y / of_x) - 1))}% in the {measure}")
    return f"by about {' and '.join(sizes)}" if sizes else ""


def _cell_values(column: int, samples: Samples) -> Floats:
    """The mean of the pool's rows in each cell, or else the cell's middle."""
    edges, cells = samples.scene.columns[column].edges, samples.pool_cells[column]
    padded = np.pad(edges, 1, "edge")
    rows = np.bincount(cells, minlength=len(edges) + 1)
    means = np.bincount(cells, samples.pool_column(column) / rows[cells], len(rows))
    return np.where(rows > 0, means, padded[:-1] / 2 + padded[1:] / 2)


def _rough(size: float) -> str:
    return f"{float(f'{size:.2g}'):g}"
