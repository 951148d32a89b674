"""Whiten a chunk's rows and add up their moments, in tiles that stay in the cache."""

from itertools import pairwise

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats, Integers, slices
from nysmmd_cli.stats.native import compiled
from nysmmd_cli.stats.native.moments import MOST_COLUMNS, Axes, Moments, add_moments
from nysmmd_cli.stats.scan.cells.layout import FARTHEST, Layout

_TILE_VALUES = 2**16
_LEAST_TILE_ROWS = 512  # which a product of wide matrices needs for its speed


def whitened_moments(
    layout: Layout, values: Floats, cells: Integers, ends: Integers, shares: Floats | None
) -> Moments:
    """Each bin's rows lie between two of the `ends`."""
    if layout.columns > MOST_COLUMNS or compiled.chosen() == compiled.NUMPY:
        return _in_numpy(layout, values, cells, ends, shares)
    whitenings = [(own.centre, own.turn) for own in layout.whitenings]
    axes = Axes(
        whitenings, layout.score_table, layout.whitenings[1].axes, layout.components, FARTHEST
    )
    return add_moments(axes, values, cells, ends, shares)


def _in_numpy(
    layout: Layout, values: Floats, cells: Integers, ends: Integers, shares: Floats | None
) -> Moments:
    rows, columns = values.shape
    derived = np.empty((len(layout.edges) - columns, rows)).T
    means = np.zeros((len(ends) - 1, sum(own.turn.shape[1] for own in layout.whitenings)))
    upper = np.triu_indices(columns if layout.has_products else 0)
    products = np.zeros((len(means), len(upper[0])))
    for tile in slices(rows, max(_TILE_VALUES // columns, _LEAST_TILE_ROWS)):
        whitened = layout.whitened(values[tile], cells[:, tile])
        derived[tile] = layout.derived(whitened)

        own_ends = ends.clip(tile.start, tile.stop) - tile.start
        bins = np.flatnonzero(np.diff(own_ends))  # that have rows here
        starts, own_shares = own_ends[bins], None if shares is None else shares[tile]
        means[bins] += np.hstack(
            [np.add.reduceat(_weighted(table, own_shares), starts) for table in whitened]
        )
        if layout.has_products:
            upright = layout.upright(whitened)
            weighted, runs = _weighted(upright, own_shares), pairwise([*starts, len(upright)])
            products[bins] += [(weighted[a:b].T @ upright[a:b])[upper] for a, b in runs]
    return Moments(derived, means, products if layout.has_products else None)


def _weighted(table: Floats, shares: Floats | None) -> Floats:
    return table if shares is None else table * shares[:, None]
