"""The other files that hold the data of some datasets."""

import posixpath
from collections.abc import Iterable, Iterator
from contextlib import suppress

import h5py

from nysmmd_cli.tables import storage
from nysmmd_cli.tables.hdf5.file import file_of, find_file, open_file
from nysmmd_cli.tables.hdf5.stored import external_parts, source_file
from nysmmd_cli.tables.hdf5.virtual import mappings_of
from nysmmd_cli.tables.urls import is_url


def backing_files(path: str, datasets: Iterable[str]) -> list[str]:
    """Missing files are passed over: reading refuses them, if their columns are wanted."""
    if is_url(path):
        return []  # one that leads to others is refused
    own = storage.absolute(path)
    pending, seen = {own: set(datasets)}, dict[str, set[str]]()
    while pending:
        holder = next(iter(pending))
        names = pending.pop(holder) - seen.setdefault(holder, set())
        seen[holder] |= names
        if not names or not h5py.is_hdf5(storage.direct_path(holder)):
            continue
        with open_file(holder, holder) as file:
            for name in names:
                for other, dataset in _references(file, holder, name):
                    wanted = pending.setdefault(storage.absolute(other), set())
                    wanted.update([dataset] if dataset else [])
    return sorted(seen.keys() - {own})


def _references(file: h5py.File, holder: str, path: str) -> Iterator[tuple[str, str | None]]:
    """The files that a path leads to in one step, each with the dataset meant in it."""
    parts = [part for part in path.split("/") if part]
    for count in range(1, len(parts) + 1):
        link, rest = file.get("/".join(parts[:count]), getlink=True), parts[count:]
        if link is None:
            return
        if isinstance(link, h5py.ExternalLink):
            if other := find_file(link.filename, holder, "HDF5_EXT_PREFIX"):
                yield other, posixpath.join(link.path, *rest)
            with suppress(KeyError):  # and whichever file HDF5 itself arrives at
                yield file_of(file[path].id), None
            return
        if isinstance(link, h5py.SoftLink):
            if path in file:
                yield holder, posixpath.join(*parts[: count - 1], link.path, *rest)
            return
    dataset = file[path]
    if not isinstance(dataset, h5py.Dataset):
        return
    if dataset.is_virtual:
        for mapping in mappings_of(dataset):
            if other := source_file(mapping, holder):
                yield other, mapping.dataset
    elif dataset.external:
        yield from ((raw, None) for raw, _ in external_parts(dataset) if storage.exists(raw))
