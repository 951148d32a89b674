"""The definitions, cuts and file weights of a run, as rows of a report."""

from collections.abc import Mapping
from typing import Any

_TITLES = {
    "define": "Defined",
    "define_x": "Defined in X",
    "define_y": "Defined in Y",
    "where": "Cut",
    "where_x": "Cut on X",
    "where_y": "Cut on Y",
    "file_weight": "File weights",
}


def analysis_rows(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    given = {title: settings[key] for key, title in _TITLES.items() if settings[key]}
    return [(title, v if isinstance(v, str) else "; ".join(v)) for title, v in given.items()]
