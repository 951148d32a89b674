"""Values that are computed when they are first needed."""

from collections.abc import Callable
from typing import Any, Generic, Self, TypeVar

Value = TypeVar("Value", covariant=True)
Found = TypeVar("Found")


class lazy(Generic[Value]):
    """As `functools.cached_property`, which in Python 3.11 makes all instances share one lock."""

    def __init__(self, compute: Callable[[Any], Value]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self._compute.__name__] = self._compute(instance)
        return value


class Remembering:
    """For what several callers compute from one object."""

    def once(self, compute: Callable[[Self], Found]) -> Found:
        known = vars(self).setdefault("_known", {})
        if compute not in known:
            known[compute] = compute(self)
        return known[compute]
