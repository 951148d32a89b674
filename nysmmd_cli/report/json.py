"""Strict JSON: no NaN and no Infinity."""

import json
from typing import Any


def as_json(document: dict[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"
