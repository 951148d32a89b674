"""The scan's statistic: many views, joined into one number."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from nysmmd_cli.checks.kernel import bandwidth_notices
from nysmmd_cli.checks.options import views_left_out
from nysmmd_cli.errors import InputError
from nysmmd_cli.passes.landmarks import landmark_count
from nysmmd_cli.passes.naming.findings import scan_result
from nysmmd_cli.passes.nulls.base import Null
from nysmmd_cli.passes.pilot import Pilot
from nysmmd_cli.passes.statistics.base import TestStatistic
from nysmmd_cli.passes.sweep import Sweep
from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.sections import Description
from nysmmd_cli.stats.basics.arrays import Floats, Mapper, both
from nysmmd_cli.stats.basics.sums import BinSums, Sums
from nysmmd_cli.stats.kernel.adaptive import MaxZ, Ridges, bandwidth_factors, ridges_for
from nysmmd_cli.stats.kernel.witness import Witness
from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.cells.layout import MAX_BOX_COLUMNS, MAX_PRODUCT_COLUMNS, Layout
from nysmmd_cli.stats.scan.findings import findings
from nysmmd_cli.stats.scan.nulls.contrast import BinNull, Contrast
from nysmmd_cli.stats.scan.products import product_variances
from nysmmd_cli.stats.scan.scene import Scene, histograms_of
from nysmmd_cli.stats.scan.search import search
from nysmmd_cli.stats.scan.sizes.distances import column_distances
from nysmmd_cli.stats.scan.sizes.tightening import tightened
from nysmmd_cli.stats.scan.sums import ScanBins
from nysmmd_cli.stats.scan.union import COUNTS_SHARE, Joining, leaves_many_alone, union_bounds
from nysmmd_cli.stats.scan.views import VIEWS
from nysmmd_cli.support.lazy import lazy
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.records import record

MAX_COLUMNS = 1000
_DEFAULT_LANDMARKS = 256  # at most: the kernel is one view of many, and the dearest
_IMPORTANCE_ROWS = 2048


@record
class _KernelScore:
    function: MaxZ
    unit_sums: Floats  # each bin's features, along axes in which a row has unit variance
    deviations: Floats  # of the difference of the means, along those axes
    shares: Floats

    def z(self, contrast: Contrast) -> Floats:
        return self.function.of(contrast.pulls(self.unit_sums) * self.deviations)


class Scan(TestStatistic):
    kind = "scan"
    resampling: ScanBins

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
    def bandwidth_factors(cls, columns: int) -> Sequence[float]:
        return bandwidth_factors(columns)

    @classmethod
    def design(cls, pilot: Pilot, null: Null, bandwidth: float, mapper: Mapper) -> ScanBins:
        pooled = pilot.values, pilot.masses, pilot.ends(), sum(pilot.sizes)
        is_plain = np.array([name not in pilot.inputs.selection.codings for name in pilot.names])
        layout, maps = both(
            mapper,
            lambda: Layout.fit(*pooled, mapper).with_pairs(*pooled, pilot.names, is_plain),
            lambda: cls.maps(pilot, bandwidth, mapper),
        )
        return null.for_scan(maps, layout)

    @classmethod
    def notices(cls, pilot: Pilot) -> Iterator[Notice]:
        yield from bandwidth_notices(pilot.spread, pilot.settings)
        columns = len(pilot.names)
        limits = {"box view": MAX_BOX_COLUMNS, "covariance and pair views": MAX_PRODUCT_COLUMNS}
        for views, most in limits.items():
            if columns > most:
                yield views_left_out(views, most, columns)

    @lazy
    def _kernel(self) -> MaxZ:
        ridges = ridges_for(min(self.pilot.units))
        scatter = self.null.pooled_scatter(self.pilot.settings.pool_size)
        return MaxZ(tuple(Ridges.fit(own, ridges, scatter) for own in self.resampling.maps), ridges)

    def prepare(self) -> None:
        """A wide table's pass 2 has no memory to spare, and its histograms leave a core idle."""
        if len(self.pilot.names) <= MAX_PRODUCT_COLUMNS:
            _ = self._kernel

    def witness(self, difference: Floats) -> Witness:
        return Witness.of(self._kernel, self.resampling.maps[0], difference)

    def _kernel_score(self, sums: BinSums, null: BinNull) -> _KernelScore:
        pilot = self.pilot
        deviations = np.sqrt(np.concatenate([own.variances for own in self._kernel.per_map]))
        unit_sums = self._kernel.project(sums.features) * np.sqrt(pilot.null_variance) / deviations
        witness = self.witness(_difference(sums, null))
        shares = witness.importance(pilot.typical(most=_IMPORTANCE_ROWS), pilot.deviations)
        return _KernelScore(self._kernel, unit_sums, deviations, shares)

    def scene(self, sums: BinSums, null: BinNull, mapper: Mapper = map) -> Scene:
        pilot, layout = self.pilot, self.resampling.layout
        masses, rows = null.masses(sums.cells), max(round(pilot.effective_sizes.sum()), 2)
        kernel, histograms = both(
            mapper,
            partial(self._kernel_score, sums, null),
            partial(histograms_of, layout, sums.cells, masses, rows),
        )
        variances: Floats = np.empty(0)
        if layout.has_products:
            variances = product_variances(layout, pilot.values, pilot.masses)
        return Scene(layout, sums, masses, rows, histograms, variances, kernel)

    def reduce(self, sums: Sums, mapper: Mapper) -> Sweep:
        assert isinstance(sums, BinSums)
        settings, null = self.pilot.settings, self.null.of_bins(self.resampling, sums)
        scene = self.scene(sums, null, mapper)
        kinds = [view for view in VIEWS if view.union_share or not settings.tolerance]
        distances, ranked = both(
            mapper,
            partial(column_distances, scene.columns, null),
            lambda: search([view(scene) for view in kinds], null, settings.permutations, mapper),
        )
        p_values = [PValue.ranked(p, settings.permutations) for p in ranked.global_p]
        bounds: Floats = np.ones(len(p_values))
        if self._joining:
            bounds = union_bounds(ranked.looks, self.resampling)
            p_values = list(map(self._joined, p_values, bounds.tolist()))
        found = replace(ranked, global_p=np.array([p_value.value for p_value in p_values]))
        samples = self._samples(scene, null)
        seen = [tightened(each, samples) for each in findings(found, samples, settings.alpha)]
        result = scan_result(found, seen, p_values, distances, samples, self.pilot)
        result = replace(result, union_bound=float(bounds.min()))
        return Sweep(found.statistics, _difference(sums, null), result)

    @lazy
    def _joining(self) -> Joining | None:
        settings, bins = self.pilot.settings, self.resampling
        if settings.tolerance or not (self.null.counts_are_hypergeometric and bins.layout.is_deep):
            return None
        floor = 1 / (settings.permutations + 1)
        can_share = floor <= settings.alpha * (1 - COUNTS_SHARE)
        return Joining(floor, COUNTS_SHARE if can_share and leaves_many_alone(bins) else 0)

    @property
    def alpha_share(self) -> float:
        return 1 - self._joining.counts_share if self._joining else 1

    def _joined(self, ranked: PValue, bound: float) -> PValue:
        if not self._joining:
            return ranked
        value, by_counts = self._joining(ranked.value, bound)
        return PValue(value, ranked.is_bound or by_counts, by_counts)

    def p_value(self, ranked: PValue, sweep: Sweep) -> PValue:
        assert sweep.scan
        return self._joined(ranked, sweep.scan.union_bound)

    def _samples(self, scene: Scene, null: BinNull) -> Samples:
        pilot = self.pilot
        larger = pilot.sample_pools[int(pilot.effective_sizes.argmax())]
        rows, masses = pilot.scaling.narrowed(larger.values), np.abs(larger.weights)
        return Samples(
            scene, null, pilot.effective_sizes, pilot.values_apart, rows, masses / masses.sum()
        )

    def describe(self, sweep: Sweep) -> Description:
        return Description(scan=sweep.scan)


def _difference(sums: BinSums, null: BinNull) -> Floats:
    x, y = null.means(sums.features)
    return x - y
