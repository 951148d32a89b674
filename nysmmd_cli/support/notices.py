"""A warning, as the JSON holds it."""

from typing import TypedDict


class Notice(TypedDict):
    code: str
    message: str
