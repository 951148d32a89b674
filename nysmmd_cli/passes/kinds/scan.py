"""The scan as a kind of test."""

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from nysmmd_cli.checks.kernel import bandwidth_notices
from nysmmd_cli.checks.options import views_left_out
from nysmmd_cli.errors import InputError
from nysmmd_cli.passes.findings import finding_entry
from nysmmd_cli.passes.kinds.adaptive import Adaptive
from nysmmd_cli.passes.kinds.base import Sweep
from nysmmd_cli.passes.landmarks import landmark_count
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.stats.basics.arrays import Floats, Integers, Mapper, Sums
from nysmmd_cli.stats.basics.streams import Purpose, stream
from nysmmd_cli.stats.kernel.features import FeatureMap
from nysmmd_cli.stats.nulls.labels import random_subsets
from nysmmd_cli.stats.scan.contrast import Contrast, Relabelled
from nysmmd_cli.stats.scan.findings import Samples, findings
from nysmmd_cli.stats.scan.layout import MAX_BOX_COLUMNS, MAX_PRODUCT_COLUMNS, Layout
from nysmmd_cli.stats.scan.search import search
from nysmmd_cli.stats.scan.sums import ScanSums, equal_bins
from nysmmd_cli.stats.scan.views import Views
from nysmmd_cli.support.lazy import lazy
from nysmmd_cli.support.notices import Notice

MAX_COLUMNS = 1000
_DEFAULT_LANDMARKS = 256  # at most: the kernel is one view of many, and the dearest


class Scan(Adaptive):
    statistic_kind = "scan"
    resampling: ScanSums
    bin_sizes = staticmethod(equal_bins)

    @classmethod
    def check_size(cls, rows: int, columns: int, labels: Sequence[str]) -> None:
        if columns > MAX_COLUMNS:
            raise InputError(
                f"{labels[0]}: --scan takes at most {MAX_COLUMNS:,} columns, and there are "
                f"{columns:,}. Choose some with -c."
            )

    @classmethod
    def landmarks(cls, pilot: Pilot) -> int:
        return min(landmark_count(pilot), pilot.settings.landmarks or _DEFAULT_LANDMARKS)

    @classmethod
    def resample(cls, pilot: Pilot, maps: tuple[FeatureMap, ...]) -> ScanSums:
        settings, kept = pilot.settings, pilot.scaling.kept
        extremes = pilot.moments.low[kept], pilot.moments.high[kept]
        layout = Layout.fit(pilot.values, pilot.masses, *extremes, sum(pilot.sizes))
        common = (maps, *pilot.sizes, settings.permutations, settings.seed, layout)
        totals = tuple(sums.total for sums in pilot.weights)
        return ScanSums(*common, cls.bin_sizes(*pilot.sizes, layout.spans[-1].stop), totals)

    @classmethod
    def notices(cls, pilot: Pilot) -> Iterator[Notice]:
        yield from bandwidth_notices(pilot.spread, pilot.settings)
        columns = len(pilot.names)
        limits = {"box view": MAX_BOX_COLUMNS, "covariance and pair views": MAX_PRODUCT_COLUMNS}
        for views, most in limits.items():
            if columns > most:
                yield views_left_out(views, most, columns)

    @property
    def bins(self) -> int:
        return sum(len(sizes) - 1 for sizes in self.resampling.bins)

    @lazy
    def _rows(self) -> Integers:
        return np.concatenate(self.resampling.bins)

    def by_sample(self, sums: Floats) -> Floats:
        return np.array(
            [own.sum(axis=0, dtype=float) for own in np.split(sums, [len(self.resampling.bins[0])])]
        )

    def lot(self, sums: Sums, index: int, size: int) -> Contrast:
        bins_x, bins_y = (len(sizes) - 1 for sizes in self.resampling.bins)
        rng = stream(self.pilot.settings.seed, Purpose.SCAN, index)
        in_y = random_subsets(rng, np.full(size, bins_y), bins_x + bins_y)
        if not index:
            in_y = np.vstack([np.arange(bins_x + bins_y) >= bins_x, in_y])
        in_y = np.insert(in_y, [bins_x, bins_x + bins_y], [False, True], axis=1)
        return Relabelled(in_y, self._rows, self.pilot.sizes[1])

    def kernel_view(self, features: Floats) -> Callable[[Contrast], Floats]:
        deviations = np.sqrt(np.concatenate([own.variances for own in self.statistic.per_map]))
        unit = self.statistic.project(features) * np.sqrt(self.pilot.null_variance) / deviations
        return lambda contrast: self.statistic.of(contrast.pulls(unit) * deviations)

    def cell_masses(self, cells: Floats) -> Floats:
        return cells.sum(axis=0, dtype=float) / sum(self.pilot.sizes)

    def tally(self, sums: Sums, region: Floats) -> tuple[Floats, Floats]:
        return np.tile(self.by_sample(region), (3, 1)), np.tile(
            np.array(self.pilot.sizes, float), (3, 1)
        )

    def means(self, sums: Floats) -> Floats:
        return self.by_sample(sums) / np.array(self.pilot.sizes)[:, None]

    def difference(self, features: Floats) -> Floats:
        x, y = self.means(features)
        return x - y

    @lazy
    def _product_variances(self) -> Floats:
        layout, values, masses = self.resampling.layout, self.pilot.values, self.pilot.masses
        if not layout.has_products:
            return np.empty(0)
        upright = layout.upright(layout.whitened(values, layout.cells(values)))
        squares = upright**2
        variances = squares.T * masses @ squares - (upright.T * masses @ upright) ** 2
        return np.maximum(variances[np.triu_indices(layout.columns)], 1e-6)

    def reduce(self, sums: Sums, rereads: Sequence[Floats], mapper: Mapper) -> Sweep:
        pilot, layout, settings = self.pilot, self.resampling.layout, self.pilot.settings
        masses, kernel = self.cell_masses(sums["cells"]), self.kernel_view(sums["features"])
        rows = max(round(pilot.effective_sizes.sum()), 2)
        views = Views(layout, sums, masses, self._product_variances, rows, kernel)
        found = search(views, lambda *lot: self.lot(sums, *lot), settings.permutations, mapper)
        difference = self.difference(sums["features"])
        shares = self.witness(difference).importance(pilot.typical()[:2048], pilot.deviations)
        larger = pilot.sample_pools[int(pilot.effective_sizes.argmax())]
        samples = Samples(
            self.means,
            partial(self.tally, sums),
            pilot.effective_sizes,
            pilot.values,
            pilot.scaling.narrowed(larger.values),
            np.abs(larger.weights) / np.abs(larger.weights).sum(),
        )
        seen = findings(found, views, samples, shares, settings.alpha)
        details = {
            "findings": [finding_entry(each, layout, pilot) for each in seen],
            "column_p_values": dict(zip(pilot.names, found.column_p.tolist(), strict=True)),
            "views": found.view_scores,
        }
        return Sweep(found.statistics, difference, details)

    def describe(self, sweep: Sweep) -> dict[str, Any]:
        details = json.loads(json.dumps(sweep.details))  # a work directory returns lists as tuples
        permute = "bins" if self.calibration == "exact" else None
        return {**details, "permute": permute, "bins": self.bins}
