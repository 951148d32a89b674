"""A test's result, for people."""

import math

from nysmmd_cli.report.analysis import analysis_rows
from nysmmd_cli.report.explanation import explanation_blocks
from nysmmd_cli.report.findings import finding_blocks
from nysmmd_cli.report.layout import labelled, paragraph, sections
from nysmmd_cli.report.systematics import nuisance_block, part_rows
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.support.wording import counted, listed, printable

FIVE_SIGMA_PERMUTATIONS = 3_500_000
THREE_SIGMA_PERMUTATIONS = 999


def as_text(result: Outcome, command: str | None = None) -> str:
    return sections(
        labelled(_compared(result), _MARGIN),
        labelled([*_verdict(result), *_size(result)], _MARGIN),
        nuisance_block(result),
        paragraph(_meaning(result)),
        *finding_blocks(result),
        *explanation_blocks(result),
        _resolving_more(result, command),
    )


_MARGIN = 14


def _compared(result: Outcome) -> list[tuple[str, str]]:
    rows = [
        ("X", _sample(result.x, result.files_x, result.n_x, result.dropped_x)),
        ("Y", _sample(result.y, result.files_y, result.n_y, result.dropped_y)),
        *_weights(result),
        ("Columns", f"{len(result.columns)}: {listed(result.columns, 12)}"),
    ]
    if result.dropped_by:
        causes = (f"{name} ({counted(rows, 'row')})" for name, rows in result.dropped_by.items())
        rows.append(("Missing in", listed(causes, 5)))
    if result.skipped:
        rows.append(("Not tested", listed(result.skipped, 5)))
    rows += analysis_rows(vars(result))
    if result.systematics:
        remark = (
            "" if result.calibration == "exact" else "; the calibration is asymptotic, not exact"
        )
        rows.append(("Systematics", result.systematics + remark))
    if result.scale_from:
        is_own = result.permute and result.calibration != "exact" and not result.systematics
        remark = ", which is tested too, so the level is approximate" if is_own else ""
        rows.append(("Scale from", result.scale_from + remark))
    return [*rows, ("Method", _method(result))]


def _sample(label: str, files: int, rows: int, dropped: int) -> str:
    lost = f" ({dropped:,} more dropped as missing)" if dropped else ""
    spread = f"{files:,} files: " if files > 1 else ""
    return f"{counted(rows, 'row')}{lost} from {spread}{label}"


def _weights(result: Outcome) -> list[tuple[str, str]]:
    is_named = result.weight_x or result.weight_y or result.file_weight
    if result.n_eff_x is None or result.n_eff_y is None or not is_named:
        return []
    unit = "1" if result.file_weight else "none"
    text = (
        f"{result.weight_x or unit} in X ({result.n_eff_x:,.0f} effective rows), "
        f"{result.weight_y or unit} in Y ({result.n_eff_y:,.0f}); "
    )
    if result.permute:
        text += "they are all equal, and so change no shape"
    else:
        text += "with weights the calibration is asymptotic, not exact"
    return [("Weights", text)]


def draws(result: Outcome) -> str:
    kind = "permutations" if result.permute else "bootstrap draws"
    return f"{result.permutations:,} {kind}"


def _method(result: Outcome) -> str:
    methods = {
        "nystrom": f"Nyström MMD, {result.landmarks} landmarks",
        "rff": f"MMD on {result.landmarks} random Fourier features",
        "exact": "exact MMD",
    }
    kernel = "" if result.kernel == "gaussian" else f"{result.kernel} kernel, "
    width = "adaptive around bandwidth" if result.adaptive else "bandwidth"
    bins = f" of {result.bins:,} bins" if result.bins else ""
    if result.views:
        return f"scan of {len(result.views)} views, {draws(result)}{bins}, seed {result.seed}"
    return (
        f"{methods[result.method]}, {kernel}{width} {result.bandwidth:.4g}, "
        f"{draws(result)}{bins}, seed {result.seed}"
    )


def _is_least(p_value: float | None, result: Outcome) -> bool:
    """The p-value of yields or of pulls has no floor, and that of a residual a higher one."""
    return round((p_value or 0) * (result.permutations + 1), 6) in (1, 1.111111)


def at_floor(result: Outcome) -> bool:
    return _is_least(result.p_value, result) or _is_least(result.shape_p_value, result)


def _verdict(result: Outcome) -> list[tuple[str, str]]:
    p_value = f"{result.p_value:.4g}"
    if at_floor(result):
        of_shapes = " the shapes" if _is_least(result.shape_p_value, result) else ""
        p_value += f" (a bound: the least that {draws(result)} can give{of_shapes})"
    decision = f"{result.decision} at alpha = {result.alpha:g}"
    if result.decided_by_coin:
        decision += " (a tie, decided by the seeded coin)"
    statistic = f"{result.statistic:.5g}"
    if result.views:
        statistic += f" (the strongest view is {max(result.views, key=result.views.__getitem__)})"
    if result.components:
        best = result.components[0]
        ridge = "no ridge" if best["ridge"] is None else f"ridge {best['ridge']:g}"
        statistic += (
            f" (the largest of {len(result.components)} scores: "
            f"bandwidth {best['bandwidth']:.4g}, {ridge})"
        )
    return [
        ("Statistic", statistic),
        ("Threshold", f"{result.threshold:.5g}"),
        *part_rows(result),
        ("p-value", p_value),
        ("Decision", decision),
    ]


def _size(result: Outcome) -> list[tuple[str, str]]:
    rows = []
    if result.z is not None:
        # A bound is rounded down, so that it stays one.
        z = f"≥ {result.z * 100 // 1 / 100:.2f}" if at_floor(result) else f"= {result.z:.2f}"
        rows.append(("Significance", f"z {z}σ"))
    if result.asymptotic_z is not None and result.asymptotic_log10_p is not None:
        p_value = f"{result.asymptotic_p_value:.2g}"
        if result.asymptotic_log10_p < -300:
            p_value = f"1e{result.asymptotic_log10_p:.0f}"
        remark = "; ".join(filter(None, ["approximate", result.asymptotic_caveat]))
        rows.append(("Asymptotic", f"z = {result.asymptotic_z:.1f}σ, p = {p_value} ({remark})"))
    if result.mmd2 is not None:
        remark = " (negative by chance: consistent with zero)" if result.mmd2 < 0 else ""
        rows.append(("Effect size", f"MMD² = {result.mmd2:.3g} ± {result.mmd2_error:.2g}{remark}"))
    return rows


def _meaning(result: Outcome) -> str:
    what = "shape or yield" if result.yields else "shape"
    causes = "chance and the stated uncertainties" if result.nuisances else "chance"
    if result.reject:
        text = f"The samples differ in {what} by more than {causes} would explain"
    else:
        beyond = " beyond the stated uncertainties" if result.nuisances else ""
        text = f"No difference in {what}{beyond} was found, "
        text += "which is no proof that the samples are the same"
    return (
        f"{text}."
        if result.yields
        else f"{text}; their yields (numbers of events) are not compared."
    )


def _least_p_value(n_x: int, n_y: int) -> float:
    """Tiny samples can be split in few ways, and equal ones tie with their mirror image."""
    splits = math.comb(n_x + n_y, min(n_x, n_y, 20))  # more than 20 would change nothing
    return (2 if n_x == n_y else 1) / splits


def _resolving_more(result: Outcome, command: str | None) -> list[str]:
    if not at_floor(result) or result.permutations >= FIVE_SIGMA_PERMUTATIONS:
        return []
    from nysmmd_cli.stats.basics.tails import sigmas

    lines, whose = [], "shapes' " if _is_least(result.shape_p_value, result) else ""
    for permutations, flags, remark in _next_steps(result):
        least = max(1 / (permutations + 1), _least_p_value(result.n_x, result.n_y))
        if least >= result.p_value:
            continue
        aim = f"To resolve the {whose}p-value down to {sigmas(least):.1f}σ{remark}"
        flags += f"--permutations {permutations}"
        if command is None:
            lines.append(f"{aim}, run again with {flags}")
        else:
            lines += [f"{aim}:", printable(f"  {command} {flags}")]
    return lines


def _next_steps(result: Outcome) -> list[tuple[int, str, str]]:
    """Numbers of permutations, each with the flags that make it cheap, and a remark on its cost."""
    from nysmmd_cli.stats.nulls.bins import bin_size

    if result.scan and result.permute:
        slow = ", which takes minutes or more"
        return [(THREE_SIGMA_PERMUTATIONS, "", ""), (FIVE_SIGMA_PERMUTATIONS, "", slow)]
    has_bins = result.permute and result.method != "exact"
    if has_bins and bin_size(result.n_x, result.n_y, FIVE_SIGMA_PERMUTATIONS):
        return [(FIVE_SIGMA_PERMUTATIONS, "--permute bins ", "")]
    return [(min(100 * (result.permutations + 1) - 1, FIVE_SIGMA_PERMUTATIONS), "", "")]
