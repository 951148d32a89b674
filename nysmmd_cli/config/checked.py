"""Options that are checked, and given one spelling, as they are set."""

import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeVar

from nysmmd_cli.config.options import OPTIONS, flag
from nysmmd_cli.errors import OptionError
from nysmmd_cli.support.records import record

Options = TypeVar("Options", bound="Checked")


def take_fields(kind: type[Options], options: dict[str, Any]) -> Options:
    """Build `kind` from those options that are its fields, and remove them."""
    return kind(**{f.name: options.pop(f.name) for f in fields(kind) if f.name in options})


@record
class Checked:
    def __post_init__(self) -> None:
        for entry in fields(self):
            value = getattr(self, entry.name)
            choices = OPTIONS[entry.name].choices if entry.name in OPTIONS else ()
            if value is None:
                self._set(entry.name, entry.default)
            elif choices and value not in choices:
                raise OptionError(f"{flag(entry.name)} is {value!r}; use {' or '.join(choices)}.")
            elif isinstance(entry.default, bool):
                if value not in (True, False):
                    raise OptionError(f"{flag(entry.name)} is {value!r}; use True or False.")
                self._set(entry.name, bool(value))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_whole(self, name: str, low: int, high: int) -> None:
        if (value := getattr(self, name)) is None:
            return
        if isinstance(value, bool) or not isinstance(value, numbers.Integral):
            raise OptionError(f"{flag(name)} is {value!r}; give a whole number.")
        if not low <= int(value) <= high:
            raise OptionError(f"{flag(name)} is {value:,}; give one from {low} to {high:,}.")
        self._set(name, int(value))

    def _check_between(self, name: str, low: float, high: float) -> None:
        if (value := getattr(self, name)) is None:
            return
        if not (isinstance(value, numbers.Real) and low < float(value) < high):
            raise OptionError(f"{flag(name)} is {value!r}; give a number between {low} and {high}.")
        self._set(name, float(value))

    def _check_path(self, name: str) -> None:
        if isinstance(value := getattr(self, name), os.PathLike):
            self._set(name, os.fspath(value))
        self._check_text(name)

    def _check_text(self, name: str) -> None:
        value = getattr(self, name)
        if value is not None and not (isinstance(value, str) and value.strip()):
            raise OptionError(f"{flag(name)} is {value!r}; give text that is not empty.")


def as_texts(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        return tuple(f"{key}={item}" for key, items in value.items() for item in as_texts(items))
    is_many = isinstance(value, Sequence) or (
        hasattr(value, "__iter__") and hasattr(value, "__len__")
    )
    return tuple(map(str, value)) if is_many and not isinstance(value, str) else (str(value),)
