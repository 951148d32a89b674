"""Hand freed memory back to the system."""

import ctypes
import sys

import pyarrow as pa


def release_freed_memory() -> None:
    """Arrow and glibc keep what a thread has freed for that thread, so stages would add up."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))
