"""Find and open HDF5 files and datasets."""

import errno
import math
import os

import h5py

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.extras import require
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.arrays import text_cell
from nysmmd_cli.tables.hdf5.remote import open_remote, url_of
from nysmmd_cli.tables.urls import is_url

# What NFS, Cray DVS, Lustre and read-only mounts answer when asked for a lock.
_NO_LOCKS = {errno.ENOLCK, errno.EROFS, errno.ENOSYS, errno.EOPNOTSUPP, 524}


def open_file(path: str, label: str) -> h5py.File:
    if is_url(path):
        return open_remote(path, label)
    try:
        return h5py.File(storage.direct_path(path), "r")
    except BlockingIOError:
        raise InputError(f"{label}: another program is writing it. Wait until it ends.") from None
    except OSError as error:
        # Once it is open without a lock, HDF5 refuses to open it again with one.
        if error.errno not in _NO_LOCKS and "locking" not in str(error):
            raise
        return h5py.File(storage.direct_path(path), "r", locking=False)


def dangling(group: h5py.Group, name: str, label: str) -> InputError:
    link = group.get(name, getlink=True)
    target = ":".join(filter(None, (getattr(link, "filename", ""), getattr(link, "path", ""))))
    if not target:
        return InputError(f"{label}: {name} is damaged. Copy or write the file again.")
    return InputError(f"{label}: {name} is a link to {target}, which is missing. Restore it.")


def text_attribute(node: h5py.HLObject, name: str) -> str:
    return text_cell(node.attrs.get(name)) or ""


def file_of(member: h5py.h5d.DatasetID | h5py.h5g.GroupID) -> str:
    """The file that holds a dataset or group, which behind a link is not the one opened."""
    name = os.fsdecode(h5py.h5f.get_name(member))
    return url_of(name) or storage.absolute(name)


def find_file(name: str, holder: str, prefix_variable: str) -> str | None:
    """The file that `holder` refers to by this name, looked for where HDF5 looks."""
    folder = os.path.dirname(holder)
    prefixes = os.environ.get(prefix_variable, "").replace("${ORIGIN}", folder).split(os.pathsep)
    # HDF5 tries the working directory before a symlink's target, and may find a namesake there.
    folders = [*filter(None, prefixes), folder, os.path.dirname(storage.resolved(holder)), ""]
    moved = os.path.basename(name) if os.path.isabs(name) else name
    places = [name] * os.path.isabs(name) + [os.path.join(place, moved) for place in folders]
    found = next(filter(storage.is_file, places), None)
    return found and storage.anchored(found)


def open_dataset(group: h5py.Group, path: str, where: str) -> h5py.Dataset:
    """The dataset, with its filters, and a cache that holds one row of its chunks and no more."""
    dataset = group[path]
    if dataset.chunks is None:
        return dataset
    _check_filters(dataset, where)
    across = [-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)]
    chunks = math.prod(across) // max(*across, 1) if dataset.ndim > 1 else 1
    chunks = max(chunks, min(math.prod(across[1:]), 4096))
    size = chunks * math.prod(dataset.chunks) * dataset.dtype.itemsize
    del dataset  # the cache is fixed by whoever opens the dataset first
    access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
    access.set_chunk_cache(10007, min(size + 2**16, 2**28), 1.0)
    return h5py.Dataset(h5py.h5d.open(group.id, path.encode(), access), readonly=True)


def _check_filters(dataset: h5py.Dataset, where: str) -> None:
    properties = dataset.id.get_create_plist()
    for index in range(properties.get_nfilters()):
        code = properties.get_filter(index)[0]
        if not h5py.h5z.filter_avail(code):
            require("hdf5plugin", "hdf5-filters", f"{where} has compression filter {code}, and")
        if not h5py.h5z.filter_avail(code):
            raise InputError(
                f"{where} has compression filter {code}, which is not installed. "
                "Point HDF5_PLUGIN_PATH to it."
            )
