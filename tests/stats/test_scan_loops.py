"""The scan's compiled loops and their twins, against brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from nysmmd_cli.stats.native.cells import CellFinder, Grid, count_cells
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.scan.cells.layout import Layout
from nysmmd_cli.stats.scan.moments import whitened_moments
from nysmmd_cli.stats.scan.nulls.grouped import Regrouped
from nysmmd_cli.stats.scan.nulls.permuted import Relabelled
from nysmmd_cli.stats.scan.views.pairs.box import squares

NUMBERS = st.floats(allow_nan=False) | st.integers(-40, 40).map(lambda n: n / 4)


@given(st.lists(NUMBERS, max_size=40), st.lists(NUMBERS, max_size=19))
def test_cells_are_those_of_numpy(edges, values):
    edges = np.sort(edges)
    values = np.concatenate([values, edges, np.nextafter(edges.clip(-1e300, None), -np.inf)])
    finder, table = CellFinder([[7], edges, edges[::2]]), np.column_stack([values, -values])
    expected = [edges.searchsorted(values, "right"), edges[::2].searchsorted(-values, "right")]
    for laid_out in (table, np.asfortranarray(table)):
        assert np.array_equal(finder(laid_out, first=1), expected)


@pytest.mark.usefixtures("each_loop")
@pytest.mark.parametrize(
    ("columns", "is_weighted"), [(3, True), (15, False), (40, True), (41, False)]
)
def test_moments_are_those_of_each_bin_s_whitened_rows(rng, columns, is_weighted):
    pool = rng.normal(size=(300, columns)) @ rng.normal(size=(columns, columns))
    pool[:, -1] = pool[:, 0] + pool[:, 1]  # so the values have an axis fewer than the scores
    ends_of_columns = [(own.min(keepdims=True), own.max(keepdims=True)) for own in pool.T]
    layout = Layout.fit(pool, np.full(300, 1 / 300), ends_of_columns, 300)
    values, ends = pool[:170].copy(), np.array([0, 0, 1, 33, 97, 97, 170])
    values[0, 0] = 1e140
    shares = rng.normal(size=170) if is_weighted else None
    found = whitened_moments(layout, values, layout.cells(values), ends, shares)

    by_column = zip(layout.ranks, layout.edges, values.T, strict=False)
    scores = special.ndtri([ranks[edges.searchsorted(v, "right")] for ranks, edges, v in by_column])
    tables = zip((values, scores.T), layout.whitenings, strict=True)
    white = [((table - own.centre) @ own.turn).clip(-1e12, 1e12) for table, own in tables]
    radii = [(table**2).sum(axis=1) for table in white]
    in_bin = (np.arange(6)[:, None] == np.repeat(range(6), np.diff(ends))) * (
        shares if is_weighted else 1
    )
    upright, (a, b) = white[1] @ layout.whitenings[1].axes.T, np.triu_indices(columns)
    derived = np.column_stack([white[0][:, layout.components], *radii])
    expected = derived, in_bin @ np.hstack(white), in_bin @ (upright[:, a] * upright[:, b])
    for own, wanted in zip(found, expected, strict=True):
        np.testing.assert_allclose(own, wanted, rtol=1e-8, atol=1e-8)


@pytest.mark.usefixtures("each_loop")
@pytest.mark.parametrize("is_weighted", [False, True])
def test_each_row_is_counted_once_in_each_grid(rng, is_weighted):
    a, b = rng.integers(5, size=100), rng.integers(3, size=100)
    bins = np.sort(rng.choice([0, 2, 3], 100))
    weights = rng.normal(size=100) if is_weighted else None
    counts, expected = np.zeros((5, 20), "f8" if is_weighted else "u4"), np.zeros((5, 20))
    grids = [Grid(0, 0, 0), Grid(5, 0, 1, 3)]
    count_cells([a, b], grids, np.searchsorted(bins, range(6)), weights, counts)
    for cells in (a, 5 + 3 * a + b):
        np.add.at(expected, (bins, cells), weights if is_weighted else 1)
    assert counts == pytest.approx(expected)


@pytest.mark.usefixtures("each_loop")
def test_a_row_beyond_the_cells_is_refused():
    with pytest.raises(ValueError, match=r"beyond|broadcast"):
        count_cells([np.arange(9)], [Grid(0, 0, 0)], np.array([0, 9]), None, np.zeros((1, 8), "u4"))


@pytest.mark.usefixtures("each_loop")
@pytest.mark.parametrize("mean_count", [0.05, 10])
@pytest.mark.parametrize(
    "regions",
    [
        Candidates((4, 6), ((squares(1, 4)[0], squares(2, 6)[0]), (squares(3, 4)[0],) * 2)),
        Candidates.along(24, np.array([[0, 1], [3, 9], [20, 24]])),
    ],
)
def test_the_search_of_regions_is_that_of_binomial_likelihoods(rng, regions, mean_count):
    cells = rng.poisson(mean_count, (12, 24)).astype("u4")
    in_y, weights = rng.integers(2, size=(37, 12)), rng.random(len(regions)).astype("f4")
    in_y[:] = rng.permuted(np.tile(np.arange(12) < 4, (37, 1)), axis=1)
    contrast = Relabelled(in_y, np.full(12, 1000), 4000)

    grids = cells.reshape(12, *regions.shape)
    boxes = (grids[:, *(slice(*span) for span in spans)] for spans in regions.spans)
    inside = np.array([box.reshape(12, -1).sum(axis=1) for box in boxes], float).T
    of_y, pooled = in_y @ inside, inside.sum(axis=0)
    halves = special.rel_entr(of_y, pooled / 3) + special.rel_entr(pooled - of_y, pooled * 2 / 3)
    deviances = 2 * halves / (1 - pooled / 12000)

    found = contrast.strongest(cells, regions)
    assert found.deviances == pytest.approx(deviances[0], abs=1e-3)
    assert found.z**2 == pytest.approx(deviances.max(axis=1), abs=1e-3)
    mean_ratios = 2 * special.logsumexp(deviances / 2, axis=1, b=weights)
    assert contrast.strongest(cells, regions, weights).z ** 2 == pytest.approx(
        mean_ratios.clip(0), abs=1e-3
    )


@pytest.mark.usefixtures("each_loop")
def test_a_cell_with_billions_of_rows_keeps_its_deviance(rng):
    rows = np.full(128, 10**8)
    ones = rng.binomial(rows, 0.5)
    in_y = np.arange(128) >= 64
    contrast = Relabelled(in_y[None], rows, rows[in_y].sum())
    cells = np.column_stack([ones, rows - ones])
    found = contrast.strongest(cells, Candidates.along(2, np.array([[0, 1]])))
    pull = (ones[in_y].sum() - ones[~in_y].sum()) / np.sqrt(rows.sum() / 4)
    assert found.z == pytest.approx(abs(pull), abs=1e-4)


@pytest.mark.usefixtures("each_loop")
def test_rows_that_come_in_groups_count_for_less_in_a_region(rng):
    """Each group is five equal rows, so the counts vary more than binomial ones."""
    inside = 5 * rng.binomial(200, 0.1, 12)
    cells, rows = np.column_stack([inside, 1000 - inside]).astype("u4"), np.full(12, 1000)
    in_y = rng.permuted(np.tile(np.arange(12) < 4, (9, 1)), axis=1)
    region, share = Candidates.along(2, np.array([[0, 1]])), inside.mean() / 1000
    overcount = inside.var() / (1000 * share * (1 - share))
    plain = Relabelled(in_y, rows, 4000).strongest(cells, region)
    grouped = Regrouped(in_y, rows, 4000, np.ones(12, bool)).strongest(cells, region)
    assert overcount > 1
    assert grouped.z**2 == pytest.approx(plain.z**2 / overcount, abs=1e-3)
