"""What an axis says of its column."""

from nysmmd_cli.inputs.rows.codings import Coding, Filled, Words
from nysmmd_cli.passes.explain import Explanation
from nysmmd_cli.report.plots.canvas import shortened

_NAME_LENGTH, _KEY_LENGTH = 36, 44


def axis_labels(explanation: Explanation) -> list[str]:
    return [_label(name, explanation.codings.get(name)) for name in explanation.names]


def _label(name: str, coding: Coding | None) -> str:
    """With a key to the numbers that stand in, which would pass for measurements."""
    name = shortened(name, _NAME_LENGTH)
    if isinstance(coding, Filled):
        key = f"missing is drawn at {coding.fill:.6g}"
    elif isinstance(coding, Words):
        words = ("missing" if word is None else word for word in coding.words)
        key = ", ".join(f"{place}: {word}" for place, word in enumerate(words))
    else:
        return name
    return f"{name}\n({shortened(key, _KEY_LENGTH)})"
