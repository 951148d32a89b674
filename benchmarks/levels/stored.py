"""Samples whose rows come in groups, or that were stored with less precision."""

from collections.abc import Callable

import numpy as np

from benchmarks.levels.study import Rng


def jets(rng: Rng, events: int, scale: float = 1) -> dict[str, np.ndarray]:
    """Three jets an event on average, which share its hardness, pile-up and missing energy."""
    event = np.repeat(np.arange(events), 1 + rng.poisson(2, events))
    hardness = scale * rng.lognormal(5, 0.5, events)
    return {
        "event": event,
        "pt": hardness[event] * rng.beta(2, 4, len(event)),
        "eta": rng.normal(0, 1.5, len(event)),
        "pileup": rng.poisson(30, events)[event],
        "met": rng.exponential(40, events)[event],
    }


def grouped(rng: Rng, events: tuple[int, int], scale: float = 1, weighted: bool = False) -> list:
    x, y = jets(rng, events[0]), jets(rng, events[1], scale)
    weights = rng.lognormal(0, 0.4, events[0])[x["event"]] if weighted else None
    return [x, y, {"group_by": "event", "weight_x": weights}]


def _three_digits(values: np.ndarray) -> np.ndarray:
    return np.char.mod("%.3g", values).astype(float)


STORAGES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "1-decimal": lambda values: values.round(1),
    "2-decimals": lambda values: values.round(2),
    "3-digits": _three_digits,
    "float16": lambda values: values.astype(np.float16).astype(float),
    "float32": lambda values: values.astype(np.float32).astype(float),
}


def rounded(rng: Rng, storage: str, of_x: str | None = None, rows: int = 20_000) -> list:
    """Leptons, which in float32 also have a column of their masses."""

    def leptons() -> np.ndarray:
        columns = [
            20 + rng.exponential(30, rows),
            rng.normal(0, 1.2, rows),
            rng.normal(91, 3, rows),
        ]
        masses = [rng.choice([0.000511, 0.10566], rows)] if storage == "float32" else []
        return np.column_stack([*columns, *masses])

    return [STORAGES[of_x](leptons()) if of_x else leptons(), STORAGES[storage](leptons())]
