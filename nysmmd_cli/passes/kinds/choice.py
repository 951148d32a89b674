"""The one place where the kind of test is chosen."""

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.passes.kinds.adaptive import Adaptive
from nysmmd_cli.passes.kinds.base import Kind
from nysmmd_cli.passes.kinds.exact import Exact
from nysmmd_cli.passes.kinds.fitted import FittedAdaptive, FittedPlain
from nysmmd_cli.passes.kinds.plain import Plain
from nysmmd_cli.passes.kinds.scan import Scan
from nysmmd_cli.passes.kinds.weighted import Weighted, WeightedAdaptive
from nysmmd_cli.passes.kinds.weighted_scan import WeightedScan


def kind_for(settings: Settings, is_weighted: bool, is_varied: bool = False) -> type[Kind]:
    if is_varied:
        return FittedAdaptive if settings.adaptive else FittedPlain
    if settings.scan:
        return WeightedScan if is_weighted else Scan
    if settings.adaptive:
        return WeightedAdaptive if is_weighted else Adaptive
    if is_weighted:
        return Weighted
    return Exact if settings.method == "exact" else Plain
