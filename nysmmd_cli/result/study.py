"""What a power study finds."""

from dataclasses import field
from typing import Any

from nysmmd_cli.result.outcome import SCHEMA
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.records import record


@record
class Rate:
    method: str
    size: int
    mix: float
    landmarks: int | None
    repeats: int
    power: float
    low: float
    high: float
    seconds: float  # for one test on one CPU


@record
class Study:
    results: list[Rate]
    background: str
    signal: str | None
    columns: list[str]
    settings: dict[str, Any]
    warnings: list[Notice]
    version: str
    schema: int = field(default=SCHEMA)
