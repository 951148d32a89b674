"""A test's result, for people."""

import math

from nysmmd_cli.report.analysis import analysis_rows
from nysmmd_cli.report.explanation import explanation_blocks
from nysmmd_cli.report.findings import finding_blocks
from nysmmd_cli.report.layout import labelled, paragraph, sections
from nysmmd_cli.report.next_steps import resolving_more
from nysmmd_cli.report.systematics import nuisance_block, part_rows
from nysmmd_cli.result.outcome import Outcome, Sample, Thinned
from nysmmd_cli.result.sections import Description, Verdict
from nysmmd_cli.support.wording import counted, listed

_MARGIN = 14
_LEAST_LOG10 = -300  # below it, a p-value is no ordinary float


def as_text(outcome: Outcome, command: str | None = None) -> str:
    figures = [*_verdict(outcome), *_significance(outcome.verdict), *_size(outcome.description)]
    return sections(
        labelled(_compared(outcome), _MARGIN),
        labelled(figures, _MARGIN),
        nuisance_block(outcome.verdict),
        paragraph(_meaning(outcome.verdict, outcome.settings.tolerance)),
        *finding_blocks(outcome),
        *explanation_blocks(outcome),
        resolving_more(outcome, command),
    )


def _compared(outcome: Outcome) -> list[tuple[str, str]]:
    compared, method, settings = outcome.compared, outcome.method, outcome.settings
    rows = [
        ("X", _sample(compared.x)),
        ("Y", _sample(compared.y)),
        *_weights(outcome),
        ("Columns", f"{len(compared.columns)}: {listed(compared.columns, 12)}"),
    ]
    if compared.exploded:
        grouping = "" if compared.group_by else "; each event is a group"
        rows.append(("Exploded", listed(compared.exploded) + grouping))
    if compared.group_by:
        rows.append(("Grouped by", listed(compared.group_by)))
    for name, sample in (("X", compared.x), ("Y", compared.y)):
        if sample.thinned:
            rows.append((f"Thinned {name}", _thinned(sample.thinned)))
    if compared.dropped_by:
        causes = (f"{name} ({counted(rows, 'row')})" for name, rows in compared.dropped_by.items())
        rows.append(("Missing in", listed(causes, 5)))
    if compared.skipped:
        rows.append(("Not tested", listed(compared.skipped, 5)))
    rows += analysis_rows(vars(settings))
    if settings.systematics:
        remark = "" if method.is_exact else "; the calibration is asymptotic, not exact"
        rows.append(("Systematics", settings.systematics + remark))
    if method.scale_from:
        is_own = method.permute and not method.is_exact and not settings.systematics
        remark = ", which is tested too, so the level is approximate" if is_own else ""
        rows.append(("Scale from", method.scale_from + remark))
    return [*rows, ("Method", _method(outcome))]


def _sample(sample: Sample) -> str:
    lost = f" ({sample.dropped:,} more dropped as missing)" if sample.dropped else ""
    spread = f"{sample.files:,} files: " if sample.files > 1 else ""
    groups = f" in {counted(sample.groups, 'group')}" if sample.groups else ""
    return f"{counted(sample.rows, 'row')}{groups}{lost} from {spread}{sample.label}"


def _thinned(own: Thinned) -> str:
    walkers = f" of {own.walkers:,} walkers" if own.walkers > 1 else ""
    along = " along the weights" if own.by_weight else ""
    time = f"autocorrelation time {own.autocorrelation_time:,.1f} ({own.slowest_column})"
    return (
        f"{time if own.slowest_column else 'no autocorrelation found'}; "
        f"1 step in {own.step:,}{walkers}{along} keeps {counted(own.rows_kept, 'row')}"
    )


def _weights(outcome: Outcome) -> list[tuple[str, str]]:
    x, y, by_file = outcome.compared.x, outcome.compared.y, outcome.settings.file_weight
    if x.effective_rows is None or not (x.weight or y.weight or by_file):
        return []
    unit = "1" if by_file else "none"
    text = (
        f"{x.weight or unit} in X ({x.effective_rows:,.0f} effective rows), "
        f"{y.weight or unit} in Y ({y.effective_rows:,.0f}); "
    )
    if outcome.method.permute:
        text += "they are all equal, and so change no shape"
    else:
        text += "with weights the calibration is asymptotic, not exact"
    return [("Weights", text)]


def draws(outcome: Outcome) -> str:
    kind = "permutations" if outcome.method.permute else "bootstrap draws"
    return f"{outcome.settings.permutations:,} {kind}"


def _method(outcome: Outcome) -> str:
    method, settings = outcome.method, outcome.settings
    bins = f" of {method.bins:,} bins" if method.bins else ""
    null = f"{draws(outcome)}{bins}, seed {settings.seed}"
    if scan := outcome.description.scan:
        return f"scan of {len(scan.views)} views, {null}"
    name = {
        "nystrom": f"Nyström MMD, {method.landmarks} landmarks",
        "rff": f"MMD on {method.landmarks} random Fourier features",
        "exact": "exact MMD",
    }[settings.method]
    kernel = "" if settings.kernel == "gaussian" else f"{settings.kernel} kernel, "
    width = "adaptive around bandwidth" if settings.adaptive else "bandwidth"
    return f"{name}, {kernel}{width} {method.bandwidth:.4g}, {null}"


def _verdict(outcome: Outcome) -> list[tuple[str, str]]:
    verdict = outcome.verdict
    p_value = f"{verdict.p_value.value:.4g}"
    if verdict.p_value.by_counts:
        p_value = f"{verdict.p_value.value:.2g} (a bound, from the exact counts in the regions)"
    elif verdict.p_value.is_bound:
        of_shapes = " the shapes" if verdict.yields and verdict.yields.shapes.is_bound else ""
        p_value += f" (a bound: the least that {draws(outcome)} can give{of_shapes})"
    decision = f"{verdict.words} at alpha = {outcome.settings.alpha:g}"
    if verdict.ranking.by_coin:
        decision += " (a tie, decided by the seeded coin)"
    return [
        ("Statistic", f"{verdict.ranking.statistic:.5g}{_strongest(outcome.description)}"),
        ("Threshold", f"{verdict.ranking.threshold:.5g}"),
        *part_rows(verdict),
        ("p-value", p_value),
        ("Decision", decision),
    ]


def _strongest(described: Description) -> str:
    if scan := described.scan:
        return f" (the strongest view is {max(scan.views, key=scan.views.__getitem__)})"
    if components := described.components:
        best = components[0]
        ridge = "no ridge" if best.ridge is None else f"ridge {best.ridge:g}"
        return (
            f" (the largest of {len(components)} scores: bandwidth {best.bandwidth:.4g}, {ridge})"
        )
    return ""


def _significance(verdict: Verdict) -> list[tuple[str, str]]:
    if verdict.z is None:
        return []
    if verdict.p_value.is_bound:  # rounded down, so that it stays one
        return [("Significance", f"z ≥ {math.floor(verdict.z * 100) / 100:.2f}σ")]
    return [("Significance", f"z = {verdict.z:.2f}σ")]


def _size(described: Description) -> list[tuple[str, str]]:
    rows = []
    if tail := described.tail:
        p_value = f"1e{tail.log10_p:.0f}" if tail.log10_p < _LEAST_LOG10 else f"{tail.p_value:.2g}"
        remark = "; ".join(filter(None, ["approximate", described.tail_caveat]))
        rows.append(("Asymptotic", f"z = {tail.z:.1f}σ, p = {p_value} ({remark})"))
    if size := described.size:
        remark = " (negative by chance: consistent with zero)" if size.mmd2 < 0 else ""
        rows.append(("Effect size", f"MMD² = {size.mmd2:.3g} ± {size.error:.2g}{remark}"))
    return rows


def _meaning(verdict: Verdict, tolerance: float | None) -> str:
    what = "shape or yield" if verdict.yields else "shape"
    if tolerance:
        text = f"Y's density is off from X's by more than {100 * tolerance:g}%"
        text = f"{text} somewhere" if verdict.reject else f"No place was found where {text}"
    elif verdict.reject:
        causes = "chance and the stated uncertainties" if verdict.nuisances else "chance"
        text = f"The samples differ in {what} by more than {causes} would explain"
    else:
        beyond = " beyond the stated uncertainties" if verdict.nuisances else ""
        text = f"No difference in {what}{beyond} was found, "
        text += "which is no proof that the samples are the same"
    unasked = "" if verdict.yields else "; their yields (numbers of events) are not compared"
    return f"{text}{unasked}."
