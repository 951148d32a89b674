"""Warn where the weighted calibration, which is asymptotic, may not hold."""

from collections.abc import Iterator, Sequence

from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.stats.summaries.weights import WeightSums
from nysmmd_cli.support.notices import Notice

FEW_EFFECTIVE_ROWS = 100
RISK = "The calibration is asymptotic, so the p-value may be too small."


def weight_notices(inputs: Inputs, found: Sequence[WeightSums]) -> Iterator[Notice]:
    unit = "groups" if inputs.selection.is_grouped else "rows"
    for sample, sums in enumerate(found):
        if sums.effective_rows < FEW_EFFECTIVE_ROWS:
            message = f"{inputs.label(sample)} has only {sums.effective_rows:.3g} effective {unit}."
            yield Notice(code="few_effective_rows", message=f"{message} {RISK}")
        if sums.is_dominated:
            message = (
                f"A few {unit} dominate {inputs.label(sample)}: the heaviest holds "
                f"{sums.heaviest_share:.0%} of the sum of squared weights."
            )
            yield Notice(code="dominant_weights", message=f"{message} {RISK}")
