"""The level and the power of the weighted test, in three Gaussian columns."""

from functools import partial

import numpy as np

from benchmarks.adaptive import rate
from benchmarks.harness import print_table
from benchmarks.problems import Rng


def tilted(rng: Rng, tilt: float, rows: tuple[int, int], shift: float = 0) -> tuple:
    """X's first mean is moved by `tilt`, and its weights move it back."""
    x, y = (rng.normal(size=(count, 3)) for count in rows)
    x[:, 0] += tilt
    y[:, 0] += shift
    return x, y, {"weight_x": np.exp(-tilt * x[:, 0])}


def cancelling(rng: Rng, fixed_counts: bool = False) -> tuple:
    """Two fifths of X are a second population, half of it with weight -1."""
    kind = (
        np.repeat([0, 1, 2], [2400, 800, 800])
        if fixed_counts
        else rng.choice(3, 4000, p=[0.6, 0.2, 0.2])
    )
    x = np.where(kind[:, None] == 0, rng.normal(size=(4000, 3)), rng.normal(1, 0.5, (4000, 3)))
    return x, rng.normal(size=(1000, 3)), {"weight_x": np.where(kind == 2, -1, 1)}


def main() -> None:
    draws = {
        "Level: tilted by 0.8, 1000 against 4000": partial(tilted, tilt=0.8, rows=(1000, 4000)),
        "Level: 20% of 4000 with weight -1, against 1000": cancelling,
        "The same, with exactly 800 of each sign": partial(cancelling, fixed_counts=True),
        "Power: tilted by 0.5, 8000 against 1000 moved by 0.15": partial(
            tilted, tilt=0.5, rows=(8000, 1000), shift=0.15
        ),
    }
    rows = [
        [name, rate(draw, 1000), rate(draw, 400, adaptive=True)] for name, draw in draws.items()
    ]
    print_table(["Problem", "Plain, 1000 repeats", "Adaptive, 400 repeats"], rows)


if __name__ == "__main__":
    main()
