"""Open HDF5 files and datasets, and refuse those that would read as something they are not."""

import errno
import math
import os
from contextlib import suppress

import h5py

from nysmmd_cli.errors import InputError
from nysmmd_cli.extras import require

# What NFS, Cray DVS, Lustre and read-only mounts answer when asked for a lock.
_NO_LOCKS = {errno.ENOLCK, errno.EROFS, errno.ENOSYS, errno.EOPNOTSUPP, 524}


def open_file(path: str, label: str) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except BlockingIOError:
        raise InputError(f"{label}: another program is writing it. Wait until it ends.") from None
    except OSError as error:
        # Once it is open without a lock, HDF5 refuses to open it again with one.
        if error.errno not in _NO_LOCKS and "locking" not in str(error):
            raise
        return h5py.File(path, "r", locking=False)


def dangling(group: h5py.Group, name: str, label: str) -> InputError:
    link = group.get(name, getlink=True)
    target = ":".join(filter(None, (getattr(link, "filename", ""), getattr(link, "path", ""))))
    if not target:
        return InputError(f"{label}: {name} is damaged. Copy or write the file again.")
    return InputError(f"{label}: {name} is a link to {target}, which is missing. Restore it.")


def open_dataset(file: h5py.File, path: str, label: str) -> h5py.Dataset:
    """The dataset, checked, with a cache that holds one row of its chunks and no more."""
    dataset = file[path]
    _check_stored(dataset, f"{label}: dataset {path}")
    if dataset.chunks is None:
        return dataset
    across = [-(-size // chunk) for size, chunk in zip(dataset.shape, dataset.chunks, strict=True)]
    chunks = math.prod(across) // max(*across, 1) if dataset.ndim > 1 else 1
    chunks = max(chunks, min(math.prod(across[1:]), 4096))
    size = chunks * math.prod(dataset.chunks) * dataset.dtype.itemsize
    del dataset  # the cache is fixed by whoever opens the dataset first
    access = h5py.h5p.create(h5py.h5p.DATASET_ACCESS)
    access.set_chunk_cache(10007, min(size + 2**16, 2**28), 1.0)
    return h5py.Dataset(h5py.h5d.open(file.id, path.encode(), access), readonly=True)


def _check_stored(dataset: h5py.Dataset, where: str) -> None:
    """HDF5 reads data that are absent as zeros, with no error."""
    if dataset.is_virtual:
        _check_sources(dataset, where)
    elif dataset.external:
        for name, _, _ in dataset.external:
            if not os.path.exists(name):
                raise InputError(f"{where} is stored in {name}, which is missing. Restore it.")
    elif dataset.size and not _is_written(dataset):
        raise InputError(
            f"{where} has parts that were never written, which would read as zeros. "
            "Write the file again, or leave those columns out with -x."
        )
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


def _is_written(dataset: h5py.Dataset) -> bool:
    if dataset.chunks is None:
        return dataset.id.get_storage_size() > 0
    sizes = zip(dataset.shape, dataset.chunks, strict=True)
    return dataset.id.get_num_chunks() >= math.prod(-(-size // chunk) for size, chunk in sizes)


def _check_sources(dataset: h5py.Dataset, where: str) -> None:
    own = dataset.file.filename
    mapped = 0
    for source in dataset.virtual_sources():
        name = own if source.file_name == "." else source.file_name
        folders = (os.path.dirname(own), os.environ.get("HDF5_VDS_PREFIX", ""))
        places = [os.path.join(folder, name) for folder in folders]
        places.append(os.path.join(os.path.dirname(own), os.path.basename(name)))
        found = False
        for place in filter(os.path.isfile, places):
            with suppress(OSError, KeyError), open_file(place, name) as file:
                _check_stored(file[source.dset_name], f"{where}, from {name},")
                found = True
                break
        if not found:
            raise InputError(
                f"{where} is virtual, and its source {name}:{source.dset_name} is missing. "
                "Restore that file."
            )
        mapped += source.vspace.get_select_npoints()
    if mapped < dataset.size:
        raise InputError(f"{where} is virtual, and has rows with no source. Write it again.")
