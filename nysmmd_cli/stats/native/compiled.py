"""Load the C, and call it. ctypes releases the GIL during each call."""

import ctypes
import hashlib
import os
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nysmmd_cli.errors import OptionError

FORMS = ("portable", "avx2", "avx512")
NUMPY = "numpy"
_FOLDER = Path(__file__).parent


@cache
def library() -> ctypes.CDLL | str:
    """The library, or why there is none."""
    sources = b"".join(map(Path.read_bytes, sorted(_FOLDER.glob("*.c"))))
    path = _FOLDER / f"loop-{hashlib.sha256(sources).hexdigest()[:12]}.so"
    if not path.exists():
        note = _FOLDER / "loop-unbuilt.txt"
        return f"at installation {note.read_text()}" if note.exists() else "it was never built"
    try:
        return ctypes.CDLL(str(path))
    except OSError as error:
        return f"it cannot be loaded ({error})"


@cache
def _forms_of(loaded: ctypes.CDLL) -> tuple[str, ...]:
    return FORMS[: loaded.count_forms()]


def available() -> tuple[str, ...]:
    """The loops that can run here, the fastest last."""
    loaded = library()
    return (NUMPY, *(() if isinstance(loaded, str) else _forms_of(loaded)))


def chosen() -> str:
    forms = available()
    if (name := os.environ.get("NYSMMD_LOOP") or forms[-1]) not in forms:
        raise OptionError(f"NYSMMD_LOOP is {name!r}; here it can be {' or '.join(forms)}.")
    return name


def address(array: NDArray[Any] | None) -> ctypes.c_void_p:
    """The caller keeps the array alive."""
    return ctypes.c_void_p(None if array is None else array.ctypes.data)


def strided(table: NDArray[Any]) -> tuple[Any, ...]:
    """In doubles, with its rows, its columns, and the steps from each to the next."""
    table = np.require(table, np.float64, "A")
    return table, *table.shape, *(step // table.itemsize for step in table.strides)


def call(name: str, *arguments: Any) -> None:
    """Arrays go as their addresses, integers as int64 and floats as doubles."""
    getattr(library(), name)(*map(_for_c, arguments))


def _for_c(argument: Any) -> Any:
    if argument is None or isinstance(argument, np.ndarray):
        return address(argument)
    if isinstance(argument, int | np.integer):
        return ctypes.c_int64(int(argument))
    return ctypes.c_double(argument) if isinstance(argument, float) else argument


def up_to_avx2(name: str) -> str:
    """The chosen form of a function that gains nothing from wider vectors."""
    return f"{name}_{'portable' if chosen() == 'portable' else 'avx2'}"
