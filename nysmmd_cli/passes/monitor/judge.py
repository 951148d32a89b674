"""Judge runs by the good ones, and say in the user's units what is odd about each."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from nysmmd_cli.passes.monitor.reference import LEAST_ROWS, GoodRuns
from nysmmd_cli.passes.naming.conditions import condition
from nysmmd_cli.result.monitoring import FLAGGED, GOOD, TOO_SMALL, ReferenceRuns, Run, RunFinding
from nysmmd_cli.result.regions import Bounds
from nysmmd_cli.stats.basics.arrays import Floats, Mapper
from nysmmd_cli.stats.monitor.looks import LOCATION, PAIR, SHAPE, SPREAD, WINDOW, RunLook, run_looks
from nysmmd_cli.stats.monitor.p_values import WorstScore, holm
from nysmmd_cli.stats.monitor.sums import RunSums
from nysmmd_cli.support.lazy import lazy

MAX_FINDINGS = 5
USUAL = (0.05, 0.95)  # the quantiles of the good runs that are quoted
_MANY_RUNS = 20  # among so many, an odd run adds too little to the drift to hide behind it
_PLAINER_Z = 0.8  # of the strongest z, with which a mean or a width is told in place of a window
_FIGURES = {LOCATION: "mean", SPREAD: "deviation", PAIR: "correlation"}


class Judge:
    """Its runs are the good ones that are large enough, and after them the new ones that are."""

    def __init__(self, reference: GoodRuns, new: RunSums | None, alpha: float, mapper: Mapper):
        self.reference, self._alpha, self._new = reference, alpha, new
        self._names = reference.selection.columns
        is_used = [own.sizes >= LEAST_ROWS for own in (reference.sums, new) if own is not None]
        self.good = int(is_used[0].sum())
        both = RunSums.joined([reference.sums, new]) if new is not None else reference.sums
        self._rows, self._is_used = both.rows, np.concatenate(is_used)
        self.sums = both if self._is_used.all() else both[np.flatnonzero(self._is_used)]
        self.looks = run_looks(reference.grid, self.sums, self.good, mapper)
        self._z = np.array([look.z for look in self.looks]).T  # by run and look
        self._without: list[Judge] = []
        if new is None and 2 < self.good < _MANY_RUNS:
            self._without = [self._judge_without(run, mapper) for run in range(self.good)]

    def _judge_without(self, run: int, mapper: Mapper) -> "Judge":
        """An odd run moves the mean of a few, so the others' pulls would pass for drift."""
        others = replace(self.reference, sums=self.sums[np.delete(np.arange(self.good), run)])
        return Judge(others, self.sums[[run]], self._alpha, mapper)

    def place_of(self, number: int) -> int | None:
        """Of a run that is to be judged, among `sums`; None if it is too small."""
        number += 0 if self._new is None else len(self.reference.sums)
        return int(self._is_used[:number].sum()) if self._is_used[number] else None

    def judged(self, number: int, name: str) -> Run:
        """One of the new runs or, if there are none, of the reference's."""
        if (run := self.place_of(number)) is None:
            own = self.reference.sums if self._new is None else self._new
            return Run(name, TOO_SMALL, int(own.rows[number]))
        if self._without:
            return self._without[run].judged(0, name)
        law = WorstScore.among(self._others(self._worst, run), len(self.looks))
        p_value = law.p_value(self._worst[run])
        return Run(
            name,
            FLAGGED if p_value <= self._alpha else GOOD,
            int(self.sums.rows[run]),
            p_value=p_value,
            reject=p_value <= self._alpha,
            findings=list(self._findings(run, law)),
            column_p_values=self._column_p_values(run),
            means=dict(zip(self._names, self.means[run].tolist(), strict=True)),
        )

    def summary(self) -> ReferenceRuns:
        reference, ranges = self.reference, np.quantile(self.means[: self.good], USUAL, axis=0)
        small = [n for n, used in zip(reference.names, self._is_used, strict=False) if not used]
        rows = int(self.sums.rows[: self.good].sum())
        usual = dict(zip(self._names, ranges.T.tolist(), strict=True))
        return ReferenceRuns(reference.label, self.good, rows, small, usual)

    def _others(self, values: Floats, run: int) -> Floats:
        """Those of the good runs, but for this one."""
        return values[: self.good][np.arange(self.good) != run]

    @lazy
    def _worst(self) -> Floats:
        return self._z.max(axis=1)

    @lazy
    def _of_columns(self) -> tuple[Floats, int]:
        """Each run's worst z in each column's own looks, and the number of all those."""
        worst = np.full((len(self.sums), len(self._names)), -np.inf)
        single = [look for look in self.looks if len(look.columns) == 1]
        for look in single:
            worst[:, look.columns[0]] = np.maximum(worst[:, look.columns[0]], look.z)
        return worst, len(single)

    def _column_p_values(self, run: int) -> dict[str, float]:
        worst, looks = self._of_columns
        law = WorstScore.among(self._others(worst, run).max(axis=1, initial=-np.inf), looks)
        return dict(zip(self._names, map(law.p_value, worst[run].tolist()), strict=True))

    def _findings(self, run: int, law: WorstScore) -> Iterator[RunFinding]:
        """The strongest, and the significant ones in columns that no stronger one names."""
        named: set[int] = set()
        told = 0
        for index in np.argsort(-self._z[run], kind="stable"):
            look, z = self.looks[index], float(self._z[run, index])
            if told == MAX_FINDINGS or (told and law.p_value(z) > self._alpha):
                return
            if named.isdisjoint(look.columns):
                plain = self._plainest(look, run)
                named.update(plain.columns)
                told += 1
                yield self._finding(plain, run, z, law.p_value(z))

    def _plainest(self, look: RunLook, run: int) -> RunLook:
        """The first look at its columns whose figure is unusual, if any is.

        The plain ones that see nearly as much come first, and then the others by strength.
        A mean goes before a width, whose look sees a shift too. A shape has no figure to tell.
        """
        own = [k for k in self.looks if k.view != SHAPE and set(k.columns) <= set(look.columns)]
        own.sort(key=lambda k: -k.z[run])
        if any(self._has_codes(column, run) for column in look.columns):  # whose mean says nothing
            choices = [k for k in own if k.candidates]
        else:
            strong = [k for k in own if k.z[run] >= _PLAINER_Z * look.z[run]]
            choices = [k for view in (LOCATION, SPREAD, WINDOW) for k in strong if k.view == view]
            choices += [k for k in own if k.view == WINDOW] if look.view == SHAPE else [look]
            choices += own
        return next((k for k in choices if self._is_unusual(k, run)), choices[0])

    def _is_unusual(self, look: RunLook, run: int) -> bool:
        value, (low, high) = self._figure(look, run)
        return not low <= value <= high

    def _figure(self, look: RunLook, run: int) -> tuple[float, list[float]]:
        """The run's, and the range of the good runs'."""
        if look.view == PAIR:
            values = self._correlations(look)
        elif look.view in (LOCATION, SPREAD):
            values = (self.means if look.view == LOCATION else self._deviations)[:, look.columns[0]]
        else:
            _, values = self._region(look, run)
        return float(values[run]), np.quantile(self._others(values, run), USUAL).tolist()

    def _has_codes(self, column: int, run: int) -> bool:
        """Numbers that stand for words or missing cells."""
        reference, name = self.reference, self._names[column]
        is_below = self.sums.cells[run, reference.grid.layout.spans[column].start] != 0
        return name in (reference.codings if is_below else reference.selection.codings)

    def _finding(self, look: RunLook, run: int, z: float, p_value: float) -> RunFinding:
        names, cut, bounds = [self._names[column] for column in look.columns], None, None
        if look.view in _FIGURES:
            subject = f"the {_FIGURES[look.view]} of {' and '.join(names)}"
        else:
            bounds, _ = self._region(look, run)
            cut = condition(bounds, self.reference.codings)
            subject = f"the share of rows with {cut}"
        value, usual = self._figure(look, run)
        own, low, high = _written([value, *usual], is_share=bool(cut))
        good = f"good runs have {low} to {high}" if low != high else f"the reference has {low}"
        listed = {name: list(ends) for name, ends in bounds.items()} if bounds else None
        words = f"{subject} is {own}; {good}"
        return RunFinding(look.view, names, words, cut, listed, value, usual, z, p_value)

    def _region(self, look: RunLook, run: int) -> tuple[Bounds, Floats]:
        """The run's strongest, and every run's share of it."""
        assert look.candidates and look.best is not None
        layout, spans = self.reference.grid.layout, look.candidates.region(look.best[run])
        grids = self.sums.cells[:, look.span].reshape(-1, *look.candidates.shape)
        inside = grids[:, *(slice(*span) for span in spans)].reshape(len(grids), -1)
        bounds: Bounds = {}
        for column, span in zip(look.columns, spans, strict=True):
            low, high = np.searchsorted(layout.strips[column], span) if len(spans) > 1 else span
            edges = [None, *(layout.edges[column] + 0.0).tolist(), None]  # -0 becomes 0
            bounds[self._names[column]] = edges[low], edges[high]
        return bounds, inside.sum(axis=1, dtype=float) / self.sums.weights

    @lazy
    def means(self) -> Floats:
        return self.reference.grid.centre + self.sums.values / self.sums.weights[:, None]

    @lazy
    def _deviations(self) -> Floats:
        means, squares = (
            own / self.sums.weights[:, None] for own in (self.sums.values, self.sums.squares)
        )
        return np.sqrt(np.maximum(squares - means**2, 0))

    def _correlations(self, look: RunLook) -> Floats:
        """Of the normal scores."""
        grid, weights = self.reference.grid, self.sums.weights
        layout, (firsts, seconds) = grid.layout, grid.upper

        def covariance(a: int, b: int) -> Floats:
            means = [self.sums.cells[:, layout.spans[c]] @ layout.cell_scores[c] for c in (a, b)]
            (index,) = np.flatnonzero((firsts == a) & (seconds == b))
            return (self.sums.products[:, index] - means[0] * means[1] / weights) / weights

        a, b = look.columns
        return covariance(a, b) / np.sqrt(np.maximum(covariance(a, a) * covariance(b, b), 1e-12))


def _written(values: Sequence[float], is_share: bool) -> list[str]:
    """With the fewest digits, from three on, that tell the first from the others."""
    for digits in range(3, 13):
        words = [f"{v * 100:.{digits}g}%" if is_share else f"{v:.{digits}g}" for v in values]
        if words[0] not in words[1:]:
            return words
    return [f"{v * 100:.3g}%" if is_share else f"{v:.3g}" for v in values]


def with_family_p_values(runs: Sequence[Run]) -> list[Run]:
    adjusted = iter(holm(np.array([run.p_value for run in runs if run.p_value])).tolist())
    return [replace(run, family_p_value=next(adjusted)) if run.p_value else run for run in runs]
