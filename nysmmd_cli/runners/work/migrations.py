"""Bring the records of earlier formats to their present shape."""

from collections.abc import Callable
from typing import Any

from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.regions import Finding, Region, ScanResult
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.sums import BinSums, KernelSums, Sums
from nysmmd_cli.stats.nuisances.morph import VariedMeans

Fields = dict[str, Any]


def typed_sums(stored: Floats | dict[str, Floats]) -> Sums:
    return BinSums(**stored) if isinstance(stored, dict) else KernelSums(stored)


def _tally(fields: Fields) -> Fields:
    """Formats 1 and 2 held bare arrays as the sums, and a map of `details`."""
    if not isinstance(fields["sums"], Sums | None):
        fields["sums"] = typed_sums(fields["sums"])
    details = fields.pop("details", {})
    if "findings" in details:
        fields["scan"] = _scan_result(details, len(fields["statistics"][0]) - 1)
    elif details:
        fields["varied"] = VariedMeans(**details)
    return fields


def _scan_result(details: Fields, draws: int) -> ScanResult:
    def finding(entry: Fields) -> Finding:
        keys = ("bounds", "cut", "count_x", "count_y", "expected_y", "weighted_y")
        region = (
            Region(**{key: entry[key] for key in keys if key in entry}) if entry["cut"] else None
        )
        words = (entry["view"], entry["columns"], entry["description"])
        return Finding(*words, entry["local_z"], PValue.ranked(entry["global_p"], draws), region)

    columns = {name: PValue.ranked(p, draws) for name, p in details["column_p_values"].items()}
    return ScanResult(tuple(map(finding, details["findings"])), columns, details["views"])


MIGRATIONS: dict[str, Callable[[Fields], Fields]] = {"Tally": _tally}
