"""The finder of regions against loops over every box."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nysmmd_cli.stats.regions.finder import Candidates, Footprint, is_echo

SEEDS = st.integers(0, 2**32)


@st.composite
def grids(draw):
    """Candidates, and the same boxes as a plain list. Some grids pass 64 cells."""
    shape = draw(st.lists(st.sampled_from([1, 2, 5, 9]), min_size=1, max_size=3))
    spans = [st.sets(st.integers(0, cells), min_size=2, max_size=2).map(sorted) for cells in shape]
    family = st.tuples(*(st.lists(own.map(tuple), min_size=1, max_size=3) for own in spans))
    families = draw(st.lists(family, min_size=1, max_size=2))
    candidates = Candidates(tuple(shape), tuple(tuple(map(np.array, own)) for own in families))
    return candidates, [box for own in families for box in product(*own)]


@given(grids(), SEEDS)
def test_each_candidate_sums_the_cells_of_its_box(grid, seed):
    candidates, boxes = grid
    cells = np.random.default_rng(seed).integers(-9, 9, (2, *candidates.shape)).astype(float)
    expected = [[own[tuple(slice(*span) for span in box)].sum() for box in boxes] for own in cells]
    assert [candidates.region(index) for index in range(len(candidates))] == boxes
    assert candidates.sums(cells.reshape(2, -1)).tolist() == expected


def touch(first, second):
    closed = ([set(range(low, high + 1)) for low, high in box] for box in (first, second))
    return all(a & b for a, b in zip(*closed, strict=True))


@given(grids(), SEEDS, st.integers(1, 5), st.integers(0, 3))
def test_peaks_are_the_strongest_that_touch_no_stronger_peak(grid, seed, most, least):
    candidates, boxes = grid
    scores = np.random.default_rng(seed).permutation(len(boxes)).astype(float)
    expected = []
    for index in np.argsort(-scores):
        if scores[index] > least and not any(touch(boxes[index], boxes[i]) for i in expected):
            expected.append(index)
    assert list(candidates.peaks(scores, most, least)) == expected[:most]


@pytest.mark.parametrize(
    ("own_share", "z", "expected"),
    [(0, 50, True), (0.45, 50, True), (0.55, 50, False), (0.8, 5, True), (0.8, -6, False)],
)
@given(SEEDS)
def test_an_echo_is_mostly_what_a_stronger_region_would_cause(own_share, z, expected, seed):
    """Y is X with a tenth of its mass moved evenly into the stronger region, from the rest."""
    old, new = np.arange(101) < 30, np.random.default_rng(seed).permutation(101) < 40
    moved = np.where(old, 0.1 / old.sum(), -0.1 / (~old).sum())
    gap = moved[new].sum() / (1 - own_share)
    assert is_echo(Footprint(gap, new), z, [Footprint(0.1, old)], clear_z=4.5) == expected
