"""Warn of weights that are not applied, and of logarithms that are applied as weights."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from nysmmd_cli.expressions.parse import quoted_name
from nysmmd_cli.inputs.choosing.weight_names import is_weight_name, log_base
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.summaries.summary import Summary, Survey
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.wording import listed, name_words

Largest = Mapping[int, float]  # a column's largest value, in each sample that is concerned

_SAFE_EXPONENT = 100  # beyond it, the largest value is taken off before exp()
_LEAST_ROWS = 50  # to judge a shape by
_SIGNED_BY_NATURE = re.compile(r"\b(gen|generator|mc|lhe|nlo|sw|s) ?(weights?|wgt|wt|w)?\b")
_EXPONENTIAL = re.compile(r"exp|pow|\*\*|\^", re.IGNORECASE)


def tested_weight_notices(names: Sequence[str], survey: Survey) -> Iterator[Notice]:
    found: dict[str, Largest] = {}
    moments = {s: own.moments for s, own in enumerate(survey.samples)}
    for index, name in enumerate(names):
        largest = {sample: float(own.high[index]) for sample, own in moments.items()}
        is_constant = min(own.low[index] for own in moments.values()) == max(largest.values())
        if is_constant or not is_weight_name(name, names):
            continue
        # A bare w that is as often negative is a coordinate, or the dark energy's.
        shares = [np.mean(own.pool.values[:, index] < 0) for own in survey.samples]
        if name_words(name) != "w" or max(shares) < 0.4:
            found[name] = largest
    if found:
        without = shlex.quote(",".join(list(found)[:30]))
        message = (
            f"{listed(found, 30)}: looks like a weight, but is tested as a measurement. Apply it "
            f"with {_applying(found)}, or leave it out with -x {without}"
        )
        yield Notice(code="weight_column", message=message)


def unused_weight_notices(found: Mapping[str, Largest], samples: int) -> Iterator[Notice]:
    if found:
        message = (
            f"{listed(found)}: looks like a weight, but is not applied, so all rows count alike. "
            f"If it is one, add {_applying(found, samples)}"
        )
        yield Notice(code="unused_weight", message=message)


def log_weight_notices(inputs: Inputs, survey: Survey) -> Iterator[Notice]:
    if advice := log_weight_advice(inputs, survey.samples):
        yield Notice(code="log_weight", message=advice)


def log_weight_advice(inputs: Inputs, summaries: Sequence[Summary]) -> str:
    """Empty, unless a sample's weights look like logarithms."""
    shown = inputs.selection.weight_columns
    texts = {s: shown[s] or "" for s, own in enumerate(summaries) if own.count}
    suspects = {text for s, text in texts.items() if _is_logarithm(text, summaries[s])}
    if not suspects:
        return ""
    if "" in suspects:
        return "The weights look like logarithms. If they are, give exp() of them."
    options = {}
    for sample, text in texts.items():
        if text in suspects:
            formula = inputs.selection.recipe(sample).weight
            top = float(summaries[sample].weights.high[0])
            options[sample] = _exponential(formula.text if formula else text, log_base(text), top)
    return (
        f"{listed(sorted(suspects))}: looks like the logarithm of a weight, but is used as the "
        f"weight itself. If it is one, give {_options(options, len(texts))}"
    )


def _is_logarithm(text: str, summary: Summary) -> bool:
    if _EXPONENTIAL.search(text) or summary.weights.low[0] == summary.weights.high[0]:
        return False
    if log_base(text):
        return True
    return not _SIGNED_BY_NATURE.search(name_words(text)) and _spread_as_logs(summary.pool.weights)


def _spread_as_logs(weights: Floats) -> bool:
    """Logarithms pass smoothly through zero, and have their longer tail below it.

    A generator's signed weights take few values, or lie in two heaps, or have heavy tails on both
    sides. sWeights lie in two heaps, or have their longer tail above.
    """
    if len(weights) < _LEAST_ROWS or len(np.unique(np.abs(weights))) < _LEAST_ROWS / 2:
        return False
    negative = np.mean(weights < 0)
    lowest, highest = np.quantile(weights, [0.01, 0.99])
    if negative > 0.95 or (negative > 0.15 and -lowest > 2 * highest):
        return True
    scaled = weights / np.abs(weights).max()
    pulls = (scaled - scaled.mean()) / scaled.std()
    is_one_heap = 2.3 < np.mean(pulls**4) < 6 and np.mean(pulls**3) < 0.5
    return bool(negative > 1 / 3 and is_one_heap)


def _applying(found: Mapping[str, Largest], samples: int = 2) -> str:
    """The options that apply each sample's likeliest weight, which has the shortest name."""
    formulas: dict[int, str] = {}
    for name in sorted(found, key=len):
        base = log_base(name)
        for sample, top in found[name].items():
            formulas.setdefault(
                sample, _exponential(quoted_name(name), base, top) if base else name
            )
    return _options(formulas, samples)


def _exponential(text: str, base: str | None, largest: float) -> str:
    if abs(largest) > _SAFE_EXPONENT:
        text += f" {'-' if largest > 0 else '+'} {abs(largest):.0f}"
    return f"exp({text})" if base in ("e", None) else f"exp(log({base}) * ({text}))"


def _options(formulas: Mapping[int, str], samples: int) -> str:
    if len(formulas) == samples and len(set(formulas.values())) == 1:
        return f"--weight {shlex.quote(next(iter(formulas.values())))}"
    return " ".join(f"--weight-{'xy'[s]} {shlex.quote(formulas[s])}" for s in sorted(formulas))
