"""Load the C, and check what is handed to `loop.c`. ctypes releases the GIL during each call."""

import ctypes
import hashlib
import os
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from nysmmd_cli.errors import OptionError
from nysmmd_cli.stats.basics.arrays import Floats, Integers

FORMS = ("portable", "avx2", "avx512")
NUMPY = "numpy"
_STRIP, _PICKS = 16, 26 * 8  # as in the C: landmarks at a time, and a tile's fives of rows
_FOLDER = Path(__file__).parent
_SIZES = ("rows", "columns", "strips", "dense_rows", "labellings", "sum_rows", "order")
_ARRAYS = (
    "points",
    "landmarks",
    "mean",
    "weights",
    "dense",
    "labels",
    "bins",
    "sums",
    "picks",
    "running",
)


class _Task(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int64) for name in _SIZES),
        ("offset", ctypes.c_double),
        ("bandwidth", ctypes.c_double),
        *((name, ctypes.c_void_p) for name in _ARRAYS),
    )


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


def address(array: Floats | Integers | None) -> ctypes.c_void_p:
    """The caller keeps the array alive."""
    return ctypes.c_void_p(None if array is None else array.ctypes.data)


def _aligned(shape: tuple[int, ...]) -> Floats:
    """Zeros of which no vector lies across two cache lines."""
    memory = np.zeros(int(np.prod(shape)) + _STRIP, np.float32)
    return memory[-memory.ctypes.data % 64 // 4 :][: len(memory) - _STRIP].reshape(shape)


def _in_strips(table: Floats) -> Floats:
    """From [landmark, column] to [strip, column, landmark], filled up with zeros."""
    strips = _aligned((-(-len(table) // _STRIP), table.shape[1], _STRIP))
    places = np.arange(len(table))
    strips[places // _STRIP, :, places % _STRIP] = table
    return strips


class Kernel(NamedTuple):
    landmarks: Floats
    mean: Floats
    bandwidth: float
    order: int


def sum_kernel(
    points: Floats,
    kernel: Kernel,
    weights: Floats,
    dense: Floats,
    labels: Integers,
    offset: float,
    bins: tuple[Integers, int] | None = None,
) -> Floats:
    """See `loop.c`. `bins` come with their number."""
    landmarks, mean, bandwidth, order = kernel
    rows, columns = points.shape
    strips, count = _in_strips(landmarks), bins[1] if bins else len(dense) + len(labels)
    shapes = (landmarks.shape, weights.shape, dense.shape[1:], labels.shape[1:])
    if shapes != ((len(mean), columns), (rows,), (rows,), (rows,)):
        raise ValueError(f"shapes {shapes} do not fit points of shape {points.shape}")
    if bins and (
        len(dense)
        or len(labels)
        or bins[0].shape != (rows,)
        or (np.diff(bins[0], prepend=0, append=count - 1) < 0).any()
    ):
        raise ValueError("the rows need rising bins within their number, and no labels")
    if not (is_used := dense.any(axis=1)).all():  # as X's weights are not, among Y's rows
        spread = np.zeros((count, len(mean)))
        spread[np.append(is_used, np.ones(len(labels), bool))] = sum_kernel(
            points, kernel, weights, dense[is_used], labels, offset
        )
        return spread
    sums = np.zeros((len(strips), count, _STRIP))
    arrays: list[Any] = [
        np.ascontiguousarray(points, np.float32),
        strips,
        _in_strips(mean[:, None]),
        np.ascontiguousarray(weights, np.float32),
        np.ascontiguousarray(dense, np.float32),
        np.ascontiguousarray(labels, np.uint8),
        np.ascontiguousarray(bins[0], np.int32) if bins else None,
        sums,
        np.empty(_PICKS * len(labels), np.uint16),
        _aligned((len(labels), _STRIP)),
    ]
    sizes = (rows, columns, len(strips), len(dense), len(labels), count, order)
    task = _Task(*sizes, offset, bandwidth, *map(address, arrays))
    getattr(library(), f"sum_kernel_{chosen()}")(ctypes.byref(task))
    return sums.swapaxes(0, 1).reshape(count, len(strips) * _STRIP)[:, : len(mean)]


def exponentiate(values: Floats) -> Floats:
    """`np.exp` in place, for values from -700 to 1."""
    if chosen() != "avx2" or values.dtype != np.float64 or not values.flags.c_contiguous:
        return np.exp(values, out=values)  # which is no slower there
    at, size = ctypes.c_void_p(values.ctypes.data), ctypes.c_int64(values.size)
    getattr(library(), f"exponentiate_{chosen()}")(at, size)
    return values
