"""Keep freed memory within a stage, and hand it back to the system between two."""

import ctypes
import sys
from typing import Any

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # as malloc.h numbers them


def _of_glibc(name: str) -> Any:
    return getattr(ctypes.CDLL(None), name, None) if sys.platform == "linux" else None


def keep_freed_memory() -> None:
    """For the whole process. Or each chunk's arrays would come from the system, page by page."""
    if set_option := _of_glibc("mallopt"):
        set_option(_TRIM_THRESHOLD, 2**25)
        set_option(_MMAP_THRESHOLD, 2**24)


def release_freed_memory() -> None:
    """Arrow and glibc keep what a thread has freed for that thread, so stages would add up."""
    import pyarrow as pa

    pa.default_memory_pool().release_unused()
    if trim := _of_glibc("malloc_trim"):
        trim(ctypes.c_size_t(0))
