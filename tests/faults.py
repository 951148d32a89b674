"""Plain faults to plant in a table, each with the words that name it rightly."""

import re

import numpy as np

NAMES = "abcd"
FAULTS = ("shift", "two shifts", "width", "correlation", "bump", "hole", "tail")


def clean(rng, rows, rho=0.4):
    """`a` and `b` are correlated, and `c` and `d` are not."""
    table = rng.normal(size=(rows, len(NAMES)))
    table[:, 1] = rho * table[:, 0] + (1 - rho**2) ** 0.5 * table[:, 1]
    return table


def planted(rng, rows, fault, unit):
    """`unit` is the error of a difference of means, so each fault is about as clear at any size."""
    table = clean(rng, rows, np.tanh(0.42 + 12 * unit) if fault == "correlation" else 0.4)
    c = table[:, 2]
    if fault == "shift":
        c += 12 * unit
    elif fault == "two shifts":
        table[:, :2] += 20 * unit
    elif fault == "width":
        c *= np.exp(9 * unit)
    elif fault == "bump":
        count = round(rows * (2.5 * unit + 25 * unit**2))
        c[:count] = rng.normal(1, 0.03, count)
    elif fault == "hole":
        inside = np.flatnonzero(np.abs(c - 0.3) < max(100 * unit**2, 0.06))
        c[inside] = rng.choice(np.delete(c, inside), len(inside))
    elif fault == "tail":
        count = round(rows * (0.2 * unit + 35 * unit**2))
        c[:count] = 3.5 + rng.exponential(1, count)
    return table


def pair(rng, sizes, fault, faulty, strength=1):
    """X and Y, with the fault in the one that `faulty` names."""
    unit = strength * (1 / sizes[0] + 1 / sizes[1]) ** 0.5
    tables = [
        planted(rng, rows, fault, unit) if name == faulty else clean(rng, rows)
        for name, rows in zip("XY", sizes, strict=True)
    ]
    return [dict(zip(NAMES, table.T, strict=True)) for table in tables]


def without_size(finding):
    return finding["description"].partition(" (by about ")[0]


def names_it(finding, fault, faulty):
    words, is_y = without_size(finding), faulty == "Y"
    higher = "higher" if is_y else "lower"
    if fault in ("shift", "two shifts"):
        columns = "c" if fault == "shift" else "[ab]"
        return bool(re.fullmatch(f"the (location|offset) of {columns}, {higher} in Y", words))
    if fault == "width":
        wider, larger = ("wider", "larger") if is_y else ("narrower", "smaller")
        return words in (f"the spread of c, {wider} in Y", f"the scale of c, {larger} in Y")
    if fault == "correlation":
        return words == f"the correlation of a and b, {higher} in Y"
    if list(finding.get("bounds", ())) != ["c"]:
        return False
    low, high = finding["bounds"]["c"]
    place = {"bump": 1, "hole": 0.3, "tail": 4}[fault]
    holds_it = (low is None or low < place) and (high is None or place < high)
    return holds_it and words.startswith("an excess" if is_y != (fault == "hole") else "a deficit")
