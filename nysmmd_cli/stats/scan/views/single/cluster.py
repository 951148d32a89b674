"""A few rows close together far out in one column, where there is next to no background."""

from collections.abc import Iterator

import numpy as np

from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import Counted, Look, RegionView


class Cluster(RegionView):
    """Most tables have none, and then it costs the other views nothing."""

    name = "cluster"
    judges_one_column = True
    union_share = 1
    penalty = 2

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        clusters = self.scene.layout.clusters
        for column, low, high in clusters:
            cells = self.scene.columns[column].cells
            region = Candidates.along(cells.shape[1], np.array([[low, high]]))
            z = contrast.strongest(cells, region).z
            counted = Counted(cells, region, 0, np.full(1, 1 / len(clusters)))
            yield Look(self, z, (column,), region=counted.region, counted=counted)
