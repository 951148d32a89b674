"""The views. Each gives, for every labelling, a rough z-score of one kind of difference."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.scan.contrast import Contrast
from nysmmd_cli.stats.scan.histogram import SHAPES, Histogram, span_sums
from nysmmd_cli.stats.scan.layout import BOX_SIDE, Layout
from nysmmd_cli.stats.scan.look import Look, as_z, exact_z
from nysmmd_cli.support.lazy import lazy

_NARROW = 0.1  # the share of the rows in a window that may be told of beside a stronger one
_ASIDES = 3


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
        self._shifts = [histogram.cells @ histogram.shift_directions for histogram in own]
        self._tails = [histogram.tails() for histogram in self.histograms]

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        yield from self._columns(contrast)
        yield from self._shifted(contrast)
        for column in range(self.layout.columns):
            yield from self._windows_of(column, contrast)
            yield from self._tails_of(column, contrast)
        yield from self._boxes(contrast)
        if self.layout.whitenings:
            yield self._mean(contrast)
            yield from self._derived(contrast)
        if self.layout.has_products:
            yield from self._products(contrast)
        yield Look("kernel", self._kernel(contrast))

    def _columns(self, contrast: Contrast) -> Iterator[Look]:
        found = [h.chi_squares(contrast) for h in self.histograms[: self.layout.columns]]
        for column, (chi2, freedom, _) in enumerate(found):
            best, local = _plainest(chi2[0], freedom)
            z = as_z(chi2, freedom).max(axis=1)
            yield Look("column", z, (column,), SHAPES[best], exact_z=local)
        if len(found) > 1:
            z, best, local = _summed(found)
            excess = np.array([chi2[0, best] - freedom[best] for chi2, freedom, _ in found])
            yield Look("all columns", z, what=SHAPES[best], shares=excess, exact_z=local)

    def _shifted(self, contrast: Contrast) -> Iterator[Look]:
        squares = {}
        for column, sums in enumerate(self._shifts):
            if sums.any():
                squares[column] = (pulls := contrast.pulls(sums)) ** 2
                best = int(squares[column][0].argmax())
                what = ("offset", "scale")[best]
                yield Look("shift", np.abs(pulls).max(axis=1), (column,), what)
        if len(squares) > 1:
            shares = np.zeros(self.layout.columns)
            shares[list(squares)] = [own[0].max() - 1 for own in squares.values()]
            z = as_z(np.sum(list(squares.values()), axis=0), len(squares))
            yield Look("all shifts", z.max(axis=1), shares=shares)

    def _windows_of(self, column: int, contrast: Contrast) -> Iterator[Look]:
        """Unlike the largest likelihood ratio, their mean is not ruled by the many narrow ones."""
        histogram, (spans, weights) = self.histograms[column], self._windows[column]
        if not len(spans):
            return
        deviances = contrast.deviances(histogram.cells, partial(span_sums, spans))
        # With this constant it reads about as the deviance of the best window.
        weights = (300 * weights / weights.sum()).astype(np.float32)
        top = deviances.max(axis=1, keepdims=True)
        ratios = np.exp(np.maximum(deviances - top, -100) / 2)
        z = _root_of_largest(top + 2 * np.log(ratios @ weights[:, None]))

        asides: list[Look] = []
        left = deviances[0] * (span_sums(spans, histogram.masses) <= _NARROW)
        while len(asides) < _ASIDES and left[best := left.argmax()] > 9:
            low, high = spans[best].tolist()
            own = _root_of_largest(np.array([[left[best] + 2 * np.log(weights[best])]]))
            asides.append(Look("window", own, (column,), region=((low, high),)))
            left[(spans[:, 0] <= high) & (spans[:, 1] >= low)] = 0
        low, high = spans[deviances[0].argmax()].tolist()
        yield Look("window", z, (column,), region=((low, high),), asides=tuple(asides))

    def _tails_of(self, index: int, contrast: Contrast) -> Iterator[Look]:
        if len(spans := self._tails[index]):
            deviances = contrast.deviances(self.histograms[index].cells, partial(span_sums, spans))
            low, high = spans[deviances[0].argmax()].tolist()
            yield Look("tail", _root_of_largest(deviances), (index,), region=((low, high),))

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
        shares = (whitenings[best].axes @ pulls[best][0]) ** 2
        local = exact_z(float(shares.sum()), pulls[best].shape[1])
        return Look("mean", z.max(axis=0), shares=shares, exact_z=local)

    def _derived(self, contrast: Contrast) -> Iterator[Look]:
        layout = self.layout
        loadings = layout.whitenings[0].axes[:, layout.components].T ** 2
        radii = layout.columns + len(loadings)
        for name, indices in (
            ("component", range(layout.columns, radii)),
            ("radius", range(radii, len(layout.edges))),
        ):
            found = [self.histograms[index].chi_squares(contrast) for index in indices]
            z, best, local = _summed(found)
            shares = [None] * len(found) if name == "radius" else list(loadings)
            strongest = int(np.argmax([chi2[0, best] for chi2, _, _ in found]))
            view = "components" if name == "component" else name
            yield Look(view, z, shares=shares[strongest], exact_z=local)
            for index, own in zip(indices, shares, strict=True):
                for look in self._tails_of(index, contrast):
                    yield Look(f"{name} tail", look.z, shares=own)

    def _products(self, contrast: Contrast) -> Iterator[Look]:
        pulls = contrast.pulls(self.sums["products"], self._variances)
        squares, upper = pulls**2, np.triu_indices(self.layout.columns)
        z = as_z(squares.sum(axis=1), squares.shape[1])
        shares = (self._symmetric(squares[0]) - 1).sum(axis=0)
        yield Look(
            "covariance", z, shares=shares, exact_z=exact_z(float(squares[0].sum()), len(upper[0]))
        )
        moments = pulls * np.sqrt(self._variances)
        changes = self._correlation_pulls(self._symmetric(moments[0]))
        first, second = (int(axis[squares[0].argmax()]) for axis in upper)
        if first == second:  # an axis widens if its column does, or if a correlation weakens
            second = int(changes[first].argmax())
        strongest = np.argsort(-np.triu(changes, 1), axis=None)[
            : min(_ASIDES, len(upper[0]) - len(changes))
        ]
        asides = tuple(self._correlation(*divmod(int(i), len(changes)), moments) for i in strongest)
        yield Look("pair", _root_of_largest(squares), tuple(sorted({first, second})), asides=asides)

    def correlations(self, means: Callable[[Floats], Floats]) -> Floats:
        """Of the normal scores, in X and in Y, each about its own means."""
        whitening, unit = self.layout.whitenings[1], self._unwhitening
        centres = means(self.sums["means"])[:, -whitening.turn.shape[1] :] @ whitening.axes.T
        found = []
        for centre, products in zip(centres, means(self.sums["products"]), strict=True):
            covariance = unit.T @ (self._symmetric(products) - np.outer(centre, centre)) @ unit
            deviations = np.sqrt(np.maximum(np.diag(covariance), 1e-12))
            found.append(covariance / np.outer(deviations, deviations))
        return np.array(found)

    def _symmetric(self, upper_triangle: Floats) -> Floats:
        matrix, upper = np.zeros((self.layout.columns,) * 2), np.triu_indices(self.layout.columns)
        matrix[upper] = matrix[upper[::-1]] = upper_triangle
        return matrix

    @lazy
    def _unwhitening(self) -> Floats:
        """From the upright axes to the normal scores, each of unit variance."""
        whitening = self.layout.whitenings[1]
        matrix = np.linalg.pinv(whitening.turn @ whitening.axes.T)
        return matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)

    def _correlation_pulls(self, moments: Floats) -> Floats:
        """As if the scores were Gaussian; on the diagonal, the pulls of the variances."""
        unit = self._unwhitening
        rho, change = unit.T @ unit, unit.T @ moments @ unit
        own = np.diag(change)
        pulls = (change - rho * np.add.outer(own, own) / 2) / np.maximum(1 - rho**2, 1e-6)
        np.fill_diagonal(pulls, own / np.sqrt(2))
        return np.abs(pulls)

    def _correlation(self, first: int, second: int, moments: Floats) -> Look:
        """The change of one correlation, against its spread over the other labellings."""
        a, b = self._unwhitening.T[[first, second]]
        form = np.outer(a, b) + np.outer(b, a) - a @ b * (np.outer(a, a) + np.outer(b, b))
        changes = moments @ (form - np.diag(np.diag(form)) / 2)[np.triu_indices(len(a))]
        spread = np.sqrt(changes[1:] @ changes[1:] / max(len(changes) - 1, 1))
        return Look("pair", np.abs(changes[:1]) / max(spread, 1e-3), (first, second), "correlation")


def _plainest(chi2: Floats, freedom: Floats) -> tuple[int, float]:
    """The first of the shapes that holds most of the difference, and the best z of them all."""
    excess = chi2 - freedom - 3 * np.sqrt(2 * freedom)
    local = max(map(exact_z, chi2.tolist(), freedom.tolist()))
    return int(np.argmax(excess >= min(0.6 * excess.max(), excess.max()))), local


def _summed(found: list[tuple[Floats, Floats, Floats]]) -> tuple[Floats, int, float]:
    chi2, freedom = (np.sum([each[part] for each in found], axis=0) for part in (0, 1))
    return as_z(chi2, freedom).max(axis=1), *_plainest(chi2[0], freedom)


def _root_of_largest(squares: Floats) -> Floats:
    return np.sqrt(np.maximum(squares.max(axis=1), 0), dtype=np.float64)
