"""What the page of --plot shows, read from the figure that would be saved."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from nysmmd_cli import two_sample_test
from nysmmd_cli.passes.naming.pictures import picture_of
from nysmmd_cli.report.plots.scales import drawn_edges, label_histogram, label_map
from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.regions import Finding, Region
from nysmmd_cli.stats.regions.axes import quantile_axis


@pytest.fixture
def page(here, monkeypatch):
    """Runs a scan, and gives the axes of the upper and of the lower row."""
    figures = []

    def keep(figure, path, **_):
        figures.append(figure)
        Path(path).touch()

    def scan(x, y, **options):
        two_sample_test(x, y, scan=True, plot="p.png", **options)
        return [row.axes for row in figures[-1].subfigs]

    monkeypatch.setattr(Figure, "savefig", keep)
    return scan


def table(rng, rows, names):
    return {name: rng.normal(size=rows) for name in names}


def finding_in(bounds, columns):
    return Finding("window", columns, "", 5, PValue(0.01), Region(bounds, "", 0, 2, 0))


def test_far_rows_are_drawn_where_they_are_and_columns_fill_the_row(page, rng):
    x, y = table(rng, 5000, "abcde"), table(rng, 200, "abcde")
    y["c"][:4] = 7
    _, lower = page(x, y)
    labels = [axes.get_xlabel() for axes in lower[1::2]]
    assert labels[0] == "c"
    assert len(set(labels)) == 4
    places, heights = lower[0].containers[0].lines[0].get_data()
    assert (places[-1], heights[-1]) == (pytest.approx(7, abs=0.4), 4)
    shade = lower[0].patches[-1]
    corners = shade.get_patch_transform().transform(shade.get_path().vertices)[:, 0]
    assert 3 < corners.min() < 7 < corners.max()


def test_a_scan_of_one_column_draws_its_pulls_and_fills_the_row(page, rng):
    Path("s.toml").write_text("[luminosity]\nnormalisation = 0.1")
    x, y = table(rng, 500, "a"), table(rng, 500, "a")
    upper, lower = page(x, y, systematics="s.toml", yields=True)
    assert "luminosity" in [label.get_text() for label in upper[1].get_yticklabels()]
    assert [axes.get_gridspec().ncols for axes in lower] == [1, 1]


@pytest.mark.parametrize(("far", "bounds"), [(900, (500, None)), (-900, (None, -500))])
def test_a_region_out_of_reach_has_its_own_cell_and_the_axis_says_so(rng, far, bounds):
    pool = rng.normal(size=(2000, 1))
    axes = {"a": quantile_axis(0, pool, min(far, pool.min()), max(far, pool.max()))}
    (axis,) = picture_of(finding_in({"a": bounds}, ("a",)), axes, pool)
    inside, outside = axis.bins_of(np.array([[far], [far / 2]]))
    assert inside != outside
    places = drawn_edges(axis)
    assert np.diff(places)[inside] > 0.05 * np.ptp(places) < np.ptp(pool) / 8
    label_histogram(side := Figure().subplots().xaxis, axis, "a")
    assert "not to scale" in side.get_label_text()


def test_a_map_is_linear_or_says_that_it_is_not(rng):
    pool = rng.normal(size=(2000, 2))
    axes = {name: quantile_axis(i, pool, -9, 9) for i, name in enumerate("ab")}
    narrow = finding_in({"a": (0, 1), "b": (0, 0.01)}, ("a", "b"))
    combined = finding_in({"a - b": (0, 1)}, ("a", "b"))
    for finding, note in [
        (narrow, "\n(quantile scale, not linear)"),
        (combined, ""),
        (replace(combined, region=None), ""),
    ]:
        drawn = Figure().subplots()
        first, second = picture_of(finding, axes, pool)
        label_map(drawn.xaxis, first, "a")
        label_map(drawn.yaxis, second, "b")
        assert (drawn.get_xlabel(), drawn.get_ylabel()) == ("a", f"b{note}")
