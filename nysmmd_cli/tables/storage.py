"""Where the inputs lie. No other module opens, lists or stamps one.

A path is plain text, so that it can be stored and sent to another process. Elsewhere it may be
joined and split at its slashes; whatever depends on where it leads is asked here. A failure is an
`OSError`, to which the caller adds what the file was wanted for, or a server's `RemoteError`,
which is in words already. Only a URL makes this module import `remote`.
"""

import glob
import hashlib
import mmap
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import IO, cast

import pyarrow as pa

from nysmmd_cli.errors import RefusedError
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.extent import Extent
from nysmmd_cli.tables.urls import inside, is_url, parts

# Names


def expanded(path: str) -> str:
    """With the home folder in place of a leading ~."""
    return os.path.expanduser(path)


def anchored(path: str, folder: str | None = None) -> str:
    """A relative path or pattern as seen from `folder`, by default the working directory."""
    if is_url(path):
        return path
    if folder is not None and is_url(folder):
        return inside(folder, path)
    return os.path.join(os.getcwd() if folder is None else folder, path)


def absolute(path: str) -> str:
    """The name to store: it means the same from any directory, and has no . or .. in it."""
    return path if is_url(path) else os.path.abspath(path)


def resolved(path: str) -> str:
    """The absolute name, with every link followed."""
    return path if is_url(path) else os.path.realpath(path)


def folders_between(root: str, path: str) -> tuple[str, ...]:
    """Those that lead from `root` to the file. An empty root is the working directory."""
    if is_url(path):
        root, path = (parts(root)[1] if is_url(root) else "") or "/", parts(path)[1] or "/"
    return PurePath(os.path.relpath(path, root or ".")).parts[:-1]


# What lies at a path


def exists(path: str) -> bool:
    if is_url(path):
        from nysmmd_cli.tables.remote import known

        return known.exists(path)
    return os.path.exists(path)


def is_file(path: str) -> bool:
    """False for a pipe, which can be read only once."""
    if is_url(path):
        try:
            return exists(path) and not is_folder(path)
        except RefusedError:
            return False
    return os.path.isfile(path)


def is_folder(path: str) -> bool:
    if is_url(path):
        from nysmmd_cli.tables.remote import known

        return known.is_folder(path)
    return os.path.isdir(path)


def is_link(path: str) -> bool:
    return not is_url(path) and os.path.islink(path)


def is_readable(path: str) -> bool:
    return exists(path) if is_url(path) else os.access(path, os.R_OK)


def look_ahead(paths: Iterable[str]) -> None:
    """These are about to be asked for one by one, which takes a server long."""
    if urls := list(filter(is_url, paths)):
        from nysmmd_cli.tables.remote import known

        known.look_ahead(urls)


# Listing


def is_pattern(path: str) -> bool:
    if is_url(path):
        from nysmmd_cli.tables.remote import listing

        return listing.is_pattern(path)
    return glob.has_magic(path)


def escaped(path: str) -> str:
    """A pattern that matches this path alone."""
    if is_url(path):
        from nysmmd_cli.tables.remote import listing

        return listing.escaped(path)
    return glob.escape(path)


def matches(pattern: str, *, recursive: bool = True) -> list[str]:
    """In sorted order. If `recursive`, ** stands for any number of folders."""
    if is_url(pattern):
        from nysmmd_cli.tables.remote import listing

        return listing.matches(pattern, recursive)
    return sorted(glob.glob(pattern, recursive=recursive))


def names_in(folder: str) -> list[str]:
    if is_url(folder):
        from nysmmd_cli.tables.remote import listing

        return listing.names_in(folder)
    return os.listdir(folder or ".")


def walk(
    folder: str, on_error: Callable[[OSError], None] | None = None
) -> Iterator[tuple[str, list[str], list[str]]]:
    """Each folder from the top down, with the names of its folders and of its files.

    Links are followed. A folder that the caller removes from the list is not entered.
    """
    if is_url(folder):
        from nysmmd_cli.tables.remote import listing

        return listing.walk(folder, on_error)
    return os.walk(folder, onerror=on_error, followlinks=True)


# Stamping


@record
class FileStamp:
    """Differs once a file has been changed or replaced, so it can key a cache."""

    identity: tuple[int, int]  # the same under each of the file's names
    size: int
    modified_ns: int
    changed_ns: int  # unlike the date of modification, this cannot be set back
    visit: int = 0  # a server may not show a change, so no cache of its file outlives a run


def stamp(path: str) -> FileStamp:
    if is_url(path):
        from nysmmd_cli.tables.remote import known

        # Not every server gives a date, so a number that changes with the version stands for it.
        content = known.content_of(path)
        mark = _number(content.status.version)
        return FileStamp((-1, _number(path)), content.status.size, mark, mark, content.visit)
    status = os.stat(path)
    identity = (status.st_dev, status.st_ino)
    return FileStamp(identity, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _number(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode(errors="replace")).digest()[:7])


def version(path: str) -> str:
    """What a server's file must remain throughout a run. Empty for a local one."""
    if is_url(path):
        from nysmmd_cli.tables.remote import known

        return known.content_of(path).status.version
    return ""


def check_version(path: str, expected: str) -> None:
    """By what this process has last heard. Each later reply of the server is held to it too."""
    if expected:
        from nysmmd_cli.tables.remote import known

        known.check_version(path, expected)


def check_unchanged(versions: Iterable[tuple[str, str]]) -> None:
    """Ask the servers anew."""
    if remote := {path: expected for path, expected in versions if expected}:
        from nysmmd_cli.tables.remote import known

        known.check_unchanged(remote)


_runs: list[object] = []
_counting_runs = threading.Lock()


@contextmanager
def one_run() -> Iterator[None]:
    """What was fetched from servers is dropped when the last of the runs under way ends."""
    with _counting_runs:
        _runs.append(run := object())
    try:
        yield
    finally:
        with _counting_runs:
            _runs.remove(run)
            if not _runs and (known := sys.modules.get("nysmmd_cli.tables.remote.known")):
                known.forget()


def sha256(path: str) -> str:
    with open(direct_path(path), "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


# Opening. A reader takes the first of these that serves it: the later ones need a local file.


def open_bytes(path: str) -> IO[bytes]:
    if is_url(path):
        from nysmmd_cli.tables.remote import file, known

        content = known.content_of(path)
        if content.copy is None:
            return cast(IO[bytes], file.RemoteFile(content))
    return open(direct_path(path), "rb")


def expect(file: IO[bytes], extents: Iterable[Extent], start: int, stop: int) -> None:
    """Say where rows [start, stop) lie, before reading them. A local file takes no notice."""
    if announce := getattr(file, "expect", None):
        announce(extents, start, stop)


def open_for_arrow(path: str) -> pa.NativeFile:
    """Arrow reads its own kind of file without holding the interpreter's lock."""
    return pa.OSFile(direct_path(path))


def direct_path(path: str) -> str:
    """The name to give a library that opens files itself, as SQLite does. A URL is downloaded.

    That happens once in a run, and from then on all that opens the URL reads the copy.
    """
    if is_url(path):
        from nysmmd_cli.tables.remote import known

        return known.content_of(path).downloaded()
    return path


class MappedFile:
    """A whole file as memory, of which only the pages that are touched are read."""

    def __init__(self, path: str) -> None:
        with open(direct_path(path), "rb") as file:
            self._map = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self.data = memoryview(self._map)

    def release(self) -> None:
        """Pages once read would otherwise count towards the process's memory."""
        if hasattr(mmap, "MADV_DONTNEED"):
            self._map.madvise(mmap.MADV_DONTNEED)
