"""Folders and patterns on a server, by the rules of local ones."""

import glob
import re
from collections.abc import Callable, Iterator
from fnmatch import fnmatchcase

from nysmmd_cli.tables.remote import known
from nysmmd_cli.tables.remote.server import Entries
from nysmmd_cli.tables.urls import inside, parts, shown

_DEEPEST = 32  # a server does not say which folders are links, and links can form a circle


def is_pattern(url: str) -> bool:
    return glob.has_magic(parts(url)[1])


def escaped(url: str) -> str:
    server, path, query = parts(url)
    return server + glob.escape(path) + query


def matches(pattern: str, recursive: bool) -> list[str]:
    server, path, query = parts(pattern)
    fixed = re.split(r"[*?[]", path)[0].rpartition("/")[0] + "/"
    steps = [step for step in path[len(fixed) :].split("/") if step]
    if not is_pattern(pattern):
        return [pattern] if known.exists(pattern) else []
    found = set(_matches(server + fixed + query, steps, recursive, _DEEPEST))
    return sorted(filter(known.is_folder, found) if path.endswith("/") else found)


def _entries(folder: str) -> Entries:
    try:
        return known.entries(folder)
    except FileNotFoundError:
        return Entries([], [])


def _matches(folder: str, steps: list[str], recursive: bool, depth: int) -> Iterator[str]:
    (step, *rest), entries = steps, _entries(folder)

    def fitting(names: list[str]) -> Iterator[str]:
        shown_names = (name for name in names if step[0] == "." or name[0] != ".")
        return (inside(folder, name) for name in shown_names if fnmatchcase(name, step))

    if not rest:
        yield from fitting(entries.folders + entries.files)
    if recursive and step == "**":
        if rest:
            yield from _matches(folder, rest, recursive, depth)
        for inner in fitting(entries.folders) if depth else ():
            yield from _matches(inner, steps, recursive, depth - 1)
    elif rest:
        for inner in fitting(entries.folders):
            yield from _matches(inner, rest, recursive, depth)


def names_in(folder: str) -> list[str]:
    entries = known.entries(folder)
    return entries.folders + entries.files


def walk(
    folder: str, on_error: Callable[[OSError], None] | None, depth: int = _DEEPEST
) -> Iterator[tuple[str, list[str], list[str]]]:
    try:
        if not depth:
            raise OSError(40, "Too many levels of folders")
        entries = known.entries(folder)
    except OSError as error:
        if error.errno is None:  # a refusal, which is in words already
            raise
        if on_error:
            on_error(OSError(error.errno, error.strerror, shown(folder)))
        return
    folders = list(entries.folders)
    yield folder, folders, list(entries.files)
    for name in folders:
        yield from walk(inside(folder, name), on_error, depth - 1)
