"""Pairs of like columns that go together, such as two angles or two charges, as one number.

They are found in the pool: a relation is much narrower there than with one column shuffled.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import field
from typing import NamedTuple

import numpy as np

from nysmmd_cli.stats.basics.arrays import Flags, Floats, columns_in_turn
from nysmmd_cli.stats.basics.hashes import GOLDEN_RATIO
from nysmmd_cli.support.records import record

_MOST_RELATIONS = 8
_SHORTLIST = 24  # pairs of each kind
_TRIAL_ROWS = 1024
_LEAST_ROWS = 100
_LEAST_NARROWING = 1.3  # as the difference of two Gaussians with a correlation of 0.4 has
_FEW_VALUES = 8  # up to which the boxes see all that a column does
_USUAL_ANGLE_BONUS = 1.25  # over a plain difference, which is as narrow but does not wrap
_FLAT = 5  # an angle's range is at most so many deviations; a uniform one's is 3.5
_USUAL_PERIODS = (2 * math.pi, math.pi, 360, 180, 24)
_PERIOD_SLACK = 0.02
_LARGEST = 2.0**52  # beyond, a cut would work on whole numbers that a float cannot hold

_FORMULAS = {  # in the language of cuts, which must give the very same numbers
    "difference": "{} - {}",
    "sum": "{} + {}",
    "ratio": "{} / {}",
    "product": "{} * {}",
    "angle": "abs(delta_phi({}, {}))",
}
_OPERATIONS = {"difference": np.subtract, "sum": np.add, "ratio": np.divide, "product": np.multiply}


@record
class Relation:
    kind: str
    first: int
    second: int
    to_radians: float = 1
    edges: Floats = field(default_factory=lambda: np.empty(0))

    @property
    def columns(self) -> tuple[int, int]:
        return self.first, self.second

    def of(self, table: Floats) -> Floats:
        return self.combined(table[:, self.first], table[:, self.second])

    def combined(self, a: Floats, b: Floats) -> Floats:
        a, b = np.asarray(a, float), np.asarray(b, float)
        if self.kind == "angle":
            turn = self.to_radians * a - self.to_radians * b
            return np.abs((turn + np.pi) % (2 * np.pi) - np.pi)
        return _OPERATIONS[self.kind](a, b)

    def formula(self, names: Sequence[str]) -> str:
        factor = "" if self.to_radians == 1 else f"{self.to_radians!r} * "
        return _FORMULAS[self.kind].format(*(factor + name for name in names))


class _Rated(NamedTuple):
    narrowing: float
    relation: Relation

    @property
    def merit(self) -> float:
        if self.relation.kind != "angle":
            return self.narrowing
        is_usual = self.relation.to_radians in map(_to_radians, _USUAL_PERIODS)
        return self.narrowing * (_USUAL_ANGLE_BONUS if is_usual else 1 / _USUAL_ANGLE_BONUS)


def find_relations(pool: Floats, lows: Floats, highs: Floats, is_plain: Flags) -> list[Relation]:
    """The narrowest, as yet without edges. `lows` and `highs` bound all rows of each column."""
    if len(pool) < _LEAST_ROWS:
        return []
    rows = _trial_rows(pool)
    usable = is_plain & (np.maximum(-lows, highs) < _LARGEST) & (rows.std(axis=0) > 0)
    rated = [_Rated(_narrowing(own, rows), own) for own in _shortlist(rows, lows, highs, usable)]
    chosen: list[Relation] = []
    families = np.arange(pool.shape[1])  # two columns that others link add little
    for narrowing, new in sorted(rated, key=lambda each: -each.merit):
        if narrowing >= _LEAST_NARROWING and families[new.first] != families[new.second]:
            families[families == families[new.first]] = families[new.second]
            chosen.append(new)
    return chosen[:_MOST_RELATIONS]


def _trial_rows(pool: Floats) -> Floats:
    """Picked and ordered by a hash of their values, since their places may tell of their labels."""
    keys = np.zeros(len(pool), np.uint64)
    for column in columns_in_turn(pool):
        keys = (keys ^ column.astype(float).view(np.uint64)) * GOLDEN_RATIO
        keys ^= keys >> np.uint64(32)
    places = np.random.default_rng(0).permutation(len(pool))[:_TRIAL_ROWS]  # parts equal rows
    return pool[np.argsort(keys)[places]].astype(float)


def _shortlist(rows: Floats, lows: Floats, highs: Floats, usable: Flags) -> Iterator[Relation]:
    rows, ranges = np.where(usable, rows, 0), np.where(usable, highs - lows, 1)
    is_sign = usable & (lows == -1) & (highs == 1) & (rows == np.rint(rows)).all(axis=0)
    distinct = 1 + np.count_nonzero(np.diff(np.sort(rows, axis=0), axis=0), axis=0)
    is_number = usable & (distinct > _FEW_VALUES)
    lower, middle, upper = np.percentile(rows, [25, 50, 75], axis=0)
    spreads = np.where(upper > lower, upper - lower, ranges)
    with np.errstate(over="ignore"):
        tamed = np.tanh((rows - middle) / spreads / 2)  # so that no outlier rules a correlation
    tamed -= tamed.mean(axis=0)
    tamed /= np.maximum(np.linalg.norm(tamed, axis=0), 1e-150)
    correlations = tamed.T @ tamed
    for kind, affinities, suits in (
        ("product", np.abs(correlations), is_sign),
        ("difference", correlations, is_number),
        ("sum", -correlations, is_number),
        ("ratio", correlations, is_number & (lows > 1 / _LARGEST)),
    ):
        yield from (Relation(kind, a, b) for a, b in _closest(affinities, suits))

    is_angle = is_number & (ranges < _FLAT * rows.std(axis=0))
    arrows = np.exp(2j * np.pi * rows[:, is_angle] / ranges[is_angle])
    arrows -= arrows.mean(axis=0)
    affinities = np.zeros_like(correlations)
    affinities[np.ix_(is_angle, is_angle)] = np.abs(arrows.conj().T @ arrows)
    affinities *= np.abs(ranges[:, None] - ranges) < _PERIOD_SLACK * ranges
    for a, b in _closest(affinities, is_angle):
        yield Relation("angle", a, b, _to_radians(max(ranges[a], ranges[b])))


def _closest(affinities: Floats, suits: Flags) -> list[list[int]]:
    pairs = np.argwhere(np.triu(np.outer(suits, suits) & (affinities > 0), 1))
    return pairs[np.argsort(-affinities[tuple(pairs.T)], kind="stable")[:_SHORTLIST]].tolist()


def _to_radians(extent: float) -> float:
    near = (usual for usual in _USUAL_PERIODS if abs(extent / usual - 1) < _PERIOD_SLACK)
    return float(f"{2 * math.pi / next(near, extent):.5g}")


def _narrowing(relation: Relation, rows: Floats) -> float:
    a, b = rows.T[list(relation.columns)]
    own, shuffled = (relation.combined(a, other) for other in (b, np.roll(b, len(b) // 2)))
    if relation.kind == "product":
        return float(shuffled.std() / max(own.std(), 1 / len(own)))
    if relation.kind == "ratio":
        own, shuffled = np.log(own), np.log(shuffled)
    wide = _shortest_half(shuffled)
    return wide / max(_shortest_half(own), wide / len(own)) if wide else 0


def _shortest_half(values: Floats) -> float:
    ordered, half = np.sort(values), len(values) // 2
    return float((ordered[half:] - ordered[: len(values) - half]).min())
