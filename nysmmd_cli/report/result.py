"""From the typed sections to the flat `Result`."""

from dataclasses import asdict
from typing import Any

from nysmmd_cli.report.text import as_text
from nysmmd_cli.result.flat import Result
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.result.regions import DiscrepantRegion, Distances, Finding, Region
from nysmmd_cli.result.sections import Yields
from nysmmd_cli.support.version import __version__
from nysmmd_cli.support.wording import printable


def as_result(outcome: Outcome) -> Result:
    verdict, described, settings = outcome.verdict, outcome.description, outcome.settings
    ranking, fit, yields = verdict.ranking, verdict.nuisances, verdict.yields
    size, tail, scan = described.size, described.tail, described.scan
    compared, method, explained = outcome.compared, outcome.method, outcome.explained
    x, y = compared.x, compared.y
    result = Result(
        decision=verdict.words,
        reject=verdict.reject,
        p_value=verdict.p_value.value,
        p_value_is_bound=verdict.p_value.is_bound,
        p_value_from="counts" if verdict.p_value.by_counts else "draws",
        z=verdict.z,
        statistic=ranking.statistic,
        threshold=ranking.threshold,
        statistic_kind=ranking.kind,
        decided_by_coin=ranking.by_coin,
        null_distribution=ranking.null_distribution,
        asymptotic_p_value=tail.p_value if tail else None,
        asymptotic_log10_p=tail.log10_p if tail else None,
        asymptotic_z=tail.z if tail else None,
        asymptotic_caveat=described.tail_caveat,
        mmd2=size.mmd2 if size else None,
        mmd2_error=size.error if size else None,
        components=list(map(asdict, described.components)) or None,
        findings=list(map(_finding, outcome.findings)) if scan else None,
        column_p_values={n: p.value for n, p in scan.column_p_values.items()} if scan else None,
        column_distances=_distances(scan.distances) if scan and scan.distances else None,
        views=scan.views if scan else None,
        nuisances=list(map(asdict, fit.pulls)) if fit else None,
        residual_p_value=ranking.p_value.value if fit else None,
        pulls_p_value=fit.p_value if fit else None,
        yields=_yields(yields) if yields else None,
        shape_p_value=yields.shapes.value if yields else None,
        importance=explained.importance if explained else None,
        regions=list(map(_discrepant, explained.regions)) if explained else None,
        x=x.label,
        y=y.label,
        files_x=x.files,
        files_y=y.files,
        n_x=x.rows,
        n_y=y.rows,
        n_eff_x=x.effective_rows,
        n_eff_y=y.effective_rows,
        n_groups_x=x.groups,
        n_groups_y=y.groups,
        thinning_x=asdict(x.thinned) if x.thinned else None,
        thinning_y=asdict(y.thinned) if y.thinned else None,
        thin=outcome.settings.thin,
        group_by=list(compared.group_by),
        explode=bool(compared.exploded),
        dropped_x=x.dropped,
        dropped_y=y.dropped,
        weight_x=x.weight,
        weight_y=y.weight,
        dropped_by=compared.dropped_by,
        columns=list(compared.columns),
        skipped=compared.skipped,
        split_by=compared.split_by,
        calibration="exact" if method.is_exact else "asymptotic",
        permute=method.permute,
        bins=method.bins,
        landmarks=method.landmarks,
        bandwidth=method.bandwidth,
        scale_from=method.scale_from,
        loop=method.loop,
        sampler=(settings.sampler or "akrls") if settings.method == "nystrom" else None,
        pool=settings.pool_size if method.landmarks else None,
        reading=settings.reading_options(),
        **{name: getattr(settings, name) for name in _AS_GIVEN},
        define=list(settings.define),
        define_x=list(settings.define_x),
        define_y=list(settings.define_y),
        file_weight=list(settings.file_weight),
        na=list(settings.na),
        warnings=list(outcome.warnings),
        version=__version__,
    )
    warnings = "".join(f"\nWarning: {printable(w['message'])}" for w in outcome.warnings)
    return result._shown_as((as_text(outcome) + warnings).rstrip())


_AS_GIVEN = (
    *("alpha", "permutations", "ties", "method", "kernel", "scan", "adaptive", "scale"),
    *("systematics", "seed", "where", "where_x", "where_y", "missing", "tolerance"),
)


def _yields(yields: Yields) -> dict[str, float]:
    sums = {"x": yields.x, "y": yields.y}
    return sums | {"ratio": yields.ratio, "error": yields.error, "p_value": yields.p_value}


def _region(region: Region) -> dict[str, Any]:
    keys = {
        "bounds": {name: list(ends) for name, ends in region.bounds.items()},
        "count_x": region.count_x,
        "count_y": region.count_y,
        "expected_y": region.expected_y,
    }
    return keys if region.weighted_y is None else keys | {"weighted_y": region.weighted_y}


def _finding(finding: Finding) -> dict[str, Any]:
    return {
        "view": finding.view,
        "columns": list(finding.columns),
        "cut": finding.region.cut if finding.region else None,
        "local_z": finding.local_z,
        "global_p": finding.global_p.value,
        "description": finding.description,
        "ratio": finding.region.ratio if finding.region else None,
        "ratio_error": finding.region.ratio_error if finding.region else None,
        **(_region(finding.region) if finding.region else {}),
    }


def _distances(of_columns: dict[str, Distances]) -> dict[str, dict[str, float]]:
    return {name: asdict(distances) for name, distances in of_columns.items()}


def _discrepant(found: DiscrepantRegion) -> dict[str, Any]:
    return {
        "center": found.centre,
        **_region(found.region),
        "excess": "y" if found.pull > 0 else "x",
        "pull": found.pull,
        "cut": found.region.cut,
    }
