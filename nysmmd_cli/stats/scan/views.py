"""The views. Each gives, for every labelling, a rough z-score of one kind of difference."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from nysmmd_cli.stats.arrays import Floats, Integers
from nysmmd_cli.stats.scan.contrast import Contrast
from nysmmd_cli.stats.scan.histogram import SHAPES, Histogram, span_sums
from nysmmd_cli.stats.scan.layout import BOX_SIDE, Layout

Span = tuple[int, int]  # a half-open range of a column's cells


@dataclass(frozen=True)
class Look:
    """One view at one place. All but `z` describes the first labelling."""

    view: str
    z: Floats
    columns: tuple[int, ...] = ()  # if it looks at no more than two
    what: str = ""
    sign: float = 0
    region: tuple[Span, ...] = ()
    shares: Floats | None = None  # of each column, in a view of them all


def as_z(chi2: Floats, freedom: Floats | float) -> Floats:
    """Wilson and Hilferty's cube root."""
    spread = 2 / (9 * np.maximum(freedom, 1))
    z = (np.cbrt(chi2 / np.maximum(freedom, 1)) - 1 + spread) / np.sqrt(spread)
    return np.where(np.asarray(freedom) > 0, z, -9)


def _box_sums(cells: Floats) -> Floats:
    """Each box, and then each square of four."""
    boxes = cells.reshape(*cells.shape[:-1], BOX_SIDE, BOX_SIDE)
    pairs = boxes[..., 1:, :] + boxes[..., :-1, :]
    squares = pairs[..., 1:] + pairs[..., :-1]
    return np.concatenate([cells, squares.reshape(*cells.shape[:-1], -1)], axis=-1)


class Views:
    """`masses` are each cell's pooled share, and `variances` those of the products."""

    def __init__(
        self,
        layout: Layout,
        sums: Mapping[str, Floats],
        masses: Floats,
        variances: Floats,
        rows: int,
        kernel: Callable[[Contrast], Floats],
    ) -> None:
        self.layout, self.sums, self._variances, self._kernel = layout, sums, variances, kernel
        self.histograms = [
            Histogram(sums["cells"][:, span], masses[span], edges, rows)
            for span, edges in zip(layout.spans, layout.edges, strict=False)
        ]
        own = self.histograms[: layout.columns]
        self._windows = [histogram.windows() for histogram in own]
        self._shifts = [histogram.shift_sums() for histogram in own]
        self._tails = [histogram.tails() for histogram in self.histograms]

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        yield from self._columns(contrast)
        yield from self._shifted(contrast)
        for column in range(self.layout.columns):
            yield from self._spans("window", column, contrast, *self._windows[column])
            yield from self._spans("tail", column, contrast, self._tails[column])
        yield from self._boxes(contrast)
        if self.layout.whitenings:
            yield self._mean(contrast)
            yield from self._derived(contrast)
        if self.layout.has_products:
            yield from self._products(contrast)
        yield Look("kernel", self._kernel(contrast))

    def _columns(self, contrast: Contrast) -> Iterator[Look]:
        found = [h.chi_squares(contrast) for h in self.histograms[: self.layout.columns]]
        for column, (chi2, freedom, pulls) in enumerate(found):
            z = as_z(chi2, freedom)
            best = int(z[0].argmax())
            yield Look("column", z.max(axis=1), (column,), SHAPES[best], pulls[min(best, 1)])
        if len(found) > 1:
            z = _summed(found)
            best = int(z[0].argmax())
            excess = np.array([chi2[0, best] - freedom[best] for chi2, freedom, _ in found])
            yield Look("all columns", z.max(axis=1), what=SHAPES[best], shares=excess)

    def _shifted(self, contrast: Contrast) -> Iterator[Look]:
        squares = {}
        for column, sums in enumerate(self._shifts):
            if sums.any():
                squares[column] = (pulls := contrast.pulls(sums)) ** 2
                best = int(squares[column][0].argmax())
                what = ("offset", "scale")[best]
                yield Look("shift", np.abs(pulls).max(axis=1), (column,), what, pulls[0, best])
        if len(squares) > 1:
            shares = np.zeros(self.layout.columns)
            shares[list(squares)] = [own[0].max() - 1 for own in squares.values()]
            z = as_z(np.sum(list(squares.values()), axis=0), len(squares))
            yield Look("all shifts", z.max(axis=1), shares=shares)

    def _spans(
        self,
        view: str,
        index: int,
        contrast: Contrast,
        spans: Integers,
        weights: Floats | None = None,
    ) -> Iterator[Look]:
        if len(spans):
            deviances = contrast.deviances(self.histograms[index].cells, partial(span_sums, spans))
            low, high = spans[deviances[0].argmax()].tolist()
            if weights is not None:
                deviances = _of_mean_likelihood(deviances, weights)
            yield Look(view, _root_of_largest(deviances), (index,), region=((low, high),))

    def _boxes(self, contrast: Contrast) -> Iterator[Look]:
        layout = self.layout
        for pair, span in zip(layout.pairs, layout.spans[len(layout.edges) :], strict=True):
            deviances = contrast.deviances(self.sums["cells"][:, span], _box_sums)
            is_square, place = divmod(int(deviances[0].argmax()), BOX_SIDE**2)
            corner = divmod(place, BOX_SIDE - is_square)
            ends = [
                np.searchsorted(layout.strips[column], [strip, strip + 1 + is_square]).tolist()
                for column, strip in zip(pair, corner, strict=True)
            ]
            region = tuple((low, high) for low, high in ends)
            yield Look("box", _root_of_largest(deviances), pair, region=region)

    def _mean(self, contrast: Contrast) -> Look:
        whitenings = self.layout.whitenings
        pulls = np.split(contrast.pulls(self.sums["means"]), [whitenings[0].turn.shape[1]], axis=1)
        z = np.array([as_z((own**2).sum(axis=1), own.shape[1]) for own in pulls])
        best = int(z[:, 0].argmax())
        return Look("mean", z.max(axis=0), shares=(whitenings[best].axes @ pulls[best][0]) ** 2)

    def _derived(self, contrast: Contrast) -> Iterator[Look]:
        layout = self.layout
        loadings = layout.whitenings[0].axes[:, layout.components].T ** 2
        radii = layout.columns + len(loadings)
        for name, indices in (
            ("component", range(layout.columns, radii)),
            ("radius", range(radii, len(layout.edges))),
        ):
            found = [self.histograms[index].chi_squares(contrast) for index in indices]
            z = _summed(found)
            best = int(z[0].argmax())
            shares = [None] * len(found) if name == "radius" else list(loadings)
            strongest = int(np.argmax([chi2[0, best] for chi2, _, _ in found]))
            view = "components" if name == "component" else name
            yield Look(view, z.max(axis=1), shares=shares[strongest])
            for index, own in zip(indices, shares, strict=True):
                for look in self._spans("tail", index, contrast, self._tails[index]):
                    yield Look(f"{name} tail", look.z, shares=own)

    def _products(self, contrast: Contrast) -> Iterator[Look]:
        pulls = contrast.pulls(self.sums["products"], self._variances)
        squares, upper = pulls**2, np.triu_indices(self.layout.columns)
        observed = np.zeros((self.layout.columns,) * 2)
        observed[upper] = observed[upper[::-1]] = pulls[0]
        z = as_z(squares.sum(axis=1), squares.shape[1])
        yield Look("covariance", z, shares=(observed**2 - 1).sum(axis=0))
        first, second = (int(axis[squares[0].argmax()]) for axis in upper)
        if first == second:
            observed[upper] = observed[upper[::-1]] = pulls[0] * np.sqrt(self._variances)
            second = self._partner(first, observed)
        yield Look("pair", _root_of_largest(squares), tuple(sorted({first, second})))

    def _partner(self, column: int, moments: Floats) -> int:
        """An axis widens if its column does, or if a correlation with another column weakens."""
        whitening = self.layout.whitenings[1]
        unit = np.linalg.pinv(whitening.turn @ whitening.axes.T)
        unit /= np.maximum(np.linalg.norm(unit, axis=0), 1e-300)
        rho, change = unit.T @ unit[:, column], unit.T @ moments @ unit
        own = np.diag(change)
        pulls = (change[column] - rho * (own + own[column]) / 2) / np.maximum(1 - rho**2, 1e-6)
        pulls[column] = own[column] / np.sqrt(2)
        return int(np.abs(pulls).argmax())


def _summed(found: list[tuple[Floats, Floats, Floats]]) -> Floats:
    chi2, freedom, _ = zip(*found, strict=True)
    return as_z(np.sum(chi2, axis=0), np.sum(freedom, axis=0))


def _of_mean_likelihood(deviances: Floats, weights: Floats) -> Floats:
    """Unlike the largest, the mean likelihood ratio is not ruled by the many narrow windows.

    A constant is added, so that it reads about as the deviance of the best window.
    """
    top = deviances.max(axis=1, keepdims=True)
    ratios = np.exp(np.maximum(deviances - top, -100) / 2)
    return top + 2 * np.log(ratios @ (300 * weights / weights.sum()).astype(ratios.dtype)[:, None])


def _root_of_largest(squares: Floats) -> Floats:
    return np.sqrt(np.maximum(squares.max(axis=1), 0), dtype=np.float64)
