"""Values that are computed, and modules that are imported, when they are first needed."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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


@contextmanager
def importing() -> Iterator[None]:
    """Imports make many objects and no garbage, so looking for it would waste a quarter."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()
