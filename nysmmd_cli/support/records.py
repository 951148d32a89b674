"""Frozen dataclasses that are quick to define.

`dataclass(frozen=True)` compiles six methods for each class, which for ours took a quarter of the
start-up. A record compiles only its `__init__`, and it is mypy that keeps it frozen.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar, dataclass_transform

Record = TypeVar("Record")


@cache
def _compared(cls: Any) -> Callable[[Any], Any]:
    """From an instance to a tuple."""
    return attrgetter("__class__", *(entry.name for entry in fields(cls) if entry.compare))


def _equals(own: Any, other: Any) -> Any:
    values = _compared(own.__class__)
    return values(own) == values(other) if type(own) is type(other) else NotImplemented


def _hash(own: Any) -> int:
    return hash(_compared(own.__class__)(own))


def _repr(own: Any) -> str:
    shown = (f"{entry.name}={getattr(own, entry.name)!r}" for entry in fields(own) if entry.repr)
    return f"{type(own).__qualname__}({', '.join(shown)})"


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def record(cls: type[Record]) -> type[Record]:
    cls.__doc__ = cls.__doc__ or cls.__name__  # or `dataclass` would work out a signature
    for name, method in {"__eq__": _equals, "__hash__": _hash, "__repr__": _repr}.items():
        if name not in vars(cls):
            setattr(cls, name, method)
    return dataclass(cls, eq=False, repr=False)
