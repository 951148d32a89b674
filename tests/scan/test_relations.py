"""Like columns are found from their values, and a relation's cut selects the rows counted."""

import numpy as np
import pyarrow as pa
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.scan.cells.relations import find_relations
from tests.scan.staging import staged

ROWS = 1500


def pair_of(kind, rng, strays=0):
    a, noise = rng.normal(size=ROWS), rng.normal(0, 0.05, ROWS)
    noise[:strays] += 0.4
    turn = rng.uniform(0, 360, ROWS)
    return {
        "difference": (a, a + noise),
        "sum": (a, noise - a),
        "ratio": (np.exp(a), 5 * np.exp(a + noise)),
        "angle": (turn, (turn + 170 - 50 * noise) % 360),
        "product": (np.sign(a), np.sign(a) * np.sign(noise - 0.15)),
    }[kind]


def relations_in(rows):
    return find_relations(rows, rows.min(axis=0), rows.max(axis=0), np.ones(rows.shape[1], bool))


@pytest.mark.parametrize("kind", ["difference", "sum", "ratio", "angle", "product"])
def test_a_relation_is_found_among_other_columns(rng, kind):
    rows = np.column_stack([rng.normal(size=(ROWS, 3)), *pair_of(kind, rng), rng.random(ROWS)])
    assert [(own.kind, own.columns) for own in relations_in(rows)] == [(kind, (3, 4))]


@pytest.mark.parametrize("kind", ["sum", "ratio", "angle", "product"])
def test_the_cut_selects_the_rows_counted(rng, kind):
    x, y = (pa.table(list(pair_of(kind, rng, strays)), ["a", "b b"]) for strays in (50, 250))
    findings = two_sample_test(x, y, scan=True, permutations=39, tolerance=0.01).findings
    found = next(own for own in findings if own["view"] == "relation tail")
    selected = two_sample_test(x, y, where=found["cut"], landmarks=2, permutations=19)
    assert (selected.n_x, selected.n_y) == (found["count_x"], found["count_y"])


def test_a_rare_value_has_its_own_strip(rng):
    rows = rng.choice(3, (2, ROWS, 2), p=[0.92, 0.04, 0.04]).astype(float)
    layout = staged(*rows).scene.layout
    (cells,) = layout.cells(np.arange(3.0)[:, None])
    assert layout.strips[0][cells].tolist() == [0, 1, 2]
