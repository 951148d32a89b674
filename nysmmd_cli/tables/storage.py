"""Where the inputs lie. No other module opens, lists or stamps one.

A path is plain text, so that it can be stored and sent to another process. Elsewhere it may be
joined and split at its slashes; whatever depends on where it leads is asked here. A failure is an
`OSError`, to which the caller adds what the file was wanted for.
"""

import glob
import hashlib
import mmap
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import PurePath
from typing import IO

import pyarrow as pa

# Names


def expanded(path: str) -> str:
    """With the home folder in place of a leading ~."""
    return os.path.expanduser(path)


def anchored(path: str, folder: str | None = None) -> str:
    """A relative path or pattern as seen from `folder`, by default the working directory."""
    return os.path.join(os.getcwd() if folder is None else folder, path)


def absolute(path: str) -> str:
    """The name to store: it means the same from any directory, and has no . or .. in it."""
    return os.path.abspath(path)


def resolved(path: str) -> str:
    """The absolute name, with every link followed."""
    return os.path.realpath(path)


def folders_between(root: str, path: str) -> tuple[str, ...]:
    """Those that lead from `root` to the file. An empty root is the working directory."""
    return PurePath(os.path.relpath(path, root or ".")).parts[:-1]


# What lies at a path


def exists(path: str) -> bool:
    return os.path.exists(path)


def is_file(path: str) -> bool:
    """False for a pipe, which can be read only once."""
    return os.path.isfile(path)


def is_folder(path: str) -> bool:
    return os.path.isdir(path)


def is_link(path: str) -> bool:
    return os.path.islink(path)


def is_readable(path: str) -> bool:
    return os.access(path, os.R_OK)


# Listing


def is_pattern(path: str) -> bool:
    return glob.has_magic(path)


def escaped(path: str) -> str:
    """A pattern that matches this path alone."""
    return glob.escape(path)


def matches(pattern: str, *, recursive: bool = True) -> list[str]:
    """In sorted order. If `recursive`, ** stands for any number of folders."""
    return sorted(glob.glob(pattern, recursive=recursive))


def names_in(folder: str) -> list[str]:
    return os.listdir(folder or ".")


def walk(
    folder: str, on_error: Callable[[OSError], None] | None = None
) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each folder from the top down, with the names of its folders and of its files.

    Links are followed. A folder that the caller removes from the list is not entered.
    """
    return os.walk(folder, onerror=on_error, followlinks=True)


# Stamping


@dataclass(frozen=True)
class FileStamp:
    """Differs once a file has been changed or replaced, so it can key a cache."""

    identity: tuple[int, int]  # the same under each of the file's names
    size: int
    modified_ns: int
    changed_ns: int  # unlike the date of modification, this cannot be set back


def stamp(path: str) -> FileStamp:
    status = os.stat(path)
    identity = (status.st_dev, status.st_ino)
    return FileStamp(identity, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def sha256(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


# Opening. A reader takes the first of these that serves it: the later ones need a local file.


def open_bytes(path: str) -> IO[bytes]:
    return open(path, "rb")


def open_for_arrow(path: str) -> pa.NativeFile:
    """Arrow reads its own kind of file without holding the interpreter's lock."""
    return pa.OSFile(path)


def direct_path(path: str) -> str:
    """The name to give a library that opens files itself, as HDF5 and SQLite do."""
    return path


class MappedFile:
    """A whole file as memory, of which only the pages that are touched are read."""

    def __init__(self, path: str) -> None:
        with open(path, "rb") as file:
            self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self.data = memoryview(self._map)

    def release(self) -> None:
        """Pages once read would otherwise count towards the process's memory."""
        if hasattr(mmap, "MADV_DONTNEED"):
            self._map.madvise(mmap.MADV_DONTNEED)
