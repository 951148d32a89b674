"""Tell from a column's name, and those beside it, whether it is likely to be a weight."""

import re
from collections.abc import Iterable

from nysmmd_cli.support.wording import name_words

_OWNER = r"(event|evt|ev|mc|gen|sample|total|tot|final|pu|norm|posterior|post) ?"
_STEM = rf".*(weight(?!ed)|wgt|wght).*|({_OWNER})?(w|wts?)( ?\d| nominal| nom)?|importances?"
_WEIGHT = re.compile(rf"{_STEM}|(\w+ )+(wt|sw)")
_LOG_WEIGHT = re.compile(
    rf"(\w+ )*(log(10|2)?|ln) ?({_STEM})|({_STEM}) (log(10|2)?|ln)|lw|(\w+ )+(log|ln) ?wt?"
)
_MEASUREMENT = re.compile(
    r"\b(m?g|kgs?|grams?|kilograms?|lbs?|pounds?|oz|tons?|tonnes?|k?da|carats?|pct|percent"
    r"|decay|loss|gain|class)\b"
    r"|\b(body|birth|mol|molecular|atomic|curb|gross|dry|wet|light|heavy|over|under) ?(weight|wt)"
    r"|^(n|num) "
)
# What a bare name means beside these: a body's weight; or a velocity, a width or a hadronic mass.
_OF_A_BODY = re.compile(r"\b(height|bmi|sex|gender|mpg|horsepower)\b")
_BESIDE_ANOTHER_W = ({"u", "v"}, {"h"}, {"q2"})


def is_weight_name(name: str, beside: Iterable[str] = ()) -> bool:
    words = name_words(name)
    if _MEASUREMENT.search(words) or not (_WEIGHT.fullmatch(words) or log_base(name)):
        return False
    if words in ("weight", "wt"):
        return not any(_OF_A_BODY.search(name_words(other)) for other in beside)
    if words == "w":
        others = set(map(name_words, beside))
        return not any(names <= others for names in _BESIDE_ANOTHER_W)
    return not re.fullmatch(r"w ?\d", words)  # one of a series, such as the bands of WISE


def log_base(name: str) -> str | None:
    """Of a name such as `logwt`: "e", "10" or "2". None if it is no logarithm of a weight."""
    if not _LOG_WEIGHT.fullmatch(words := name_words(name)):
        return None
    return match[1] if (match := re.search(r"log(10|2)", words)) else "e"
