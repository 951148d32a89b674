"""A small dead or hot patch, on a fine grid of two coordinates."""

from collections.abc import Iterator

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.finder import Candidates, Span
from nysmmd_cli.stats.scan.cells.maps import MAP_SIDE
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import Counted, Look
from nysmmd_cli.stats.scan.views.pairs.box import Box, squares

PATCHES = Candidates((MAP_SIDE, MAP_SIDE), tuple(squares(side, MAP_SIDE) for side in (1, 2, 3)))


class Patch(Box):
    name = "patch"
    union_share = 0.5

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        maps = self.scene.layout.maps
        weights: Floats = np.ones(len(PATCHES), np.float32)
        for pair, cells in zip(maps, self.scene.maps, strict=True):
            found = contrast.strongest(cells, PATCHES, weights)
            shares = np.full(len(PATCHES), 1 / len(PATCHES) / len(maps))
            counted = Counted(cells, PATCHES, found.best, shares)
            region = tuple(map(self._in_cells, pair, counted.region))
            yield Look(self, found.z, pair, region=region, counted=counted)

    def _in_cells(self, column: int, strips: Span) -> Span:
        low, high = np.searchsorted(self.scene.layout.fine_strips[column], strips).tolist()
        return low, high
