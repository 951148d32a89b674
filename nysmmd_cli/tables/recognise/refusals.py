"""Formats that are not read, each with a way to make a table of it."""

import os
import re
import shlex
from contextlib import closing, suppress
from pathlib import PurePath

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables import storage

_READ = (
    "Give Parquet, HDF5, ROOT, FITS, VOTable, Feather, .npy, .npz, JSON Lines or delimited text."
)
_BY_MAGIC = {
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    **dict.fromkeys(
        (b"CDF\x01", b"CDF\x02", b"CDF\x05"), "classic netCDF (convert it with `nccopy -k nc4`)"
    ),
    b"FEA1\0": "Feather of version 1 (write it again as version 2)",
    b"PARE\x15": "encrypted Parquet",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
    b"version https://git-lfs": "a Git LFS pointer, not the data (run `git lfs pull`)",
}

# Programs for `python -c`, which take the file as their argument.
BILBY = (
    'import sys, bilby; bilby.read_in_result(sys.argv[1]).posterior.to_csv("out.csv", index=False)'
)
JSON = (
    "import sys, pandas; "
    'pandas.read_json(sys.argv[1], precise_float=True).to_parquet("out.parquet")'
)
LHE = (
    "import sys, awkward, pylhe; events = pylhe.LHEFile.fromfile(sys.argv[1]).events; "
    'awkward.to_parquet(pylhe.to_awkward(events), "out.parquet")'
)
ZARR = (
    'import sys, pandas, zarr; group = zarr.open_group(sys.argv[1], mode="r"); '
    "pandas.DataFrame({name: array[:] for name, array in group.arrays() if array.ndim == 1})"
    '.to_parquet("out.parquet")'
)
ZARR_ARRAY = (
    'import sys, numpy, zarr; numpy.save("out.npy", zarr.open_array(sys.argv[1], mode="r")[:])'
)

_BILBY_KEYS = ("outdir", "sampler", "priors", "log_noise_evidence", "__dataframe__")
_ZARR_KEYS = {
    ".zarray": b"zarr_format",
    ".zgroup": b"zarr_format",
    "zarr.json": b"zarr_format",
    ".zmetadata": b"zarr_",
}
_ZIPPED_ZARR = re.compile(rb"PK\x03\x04.{26}[^\0]{0,200}?(\.zgroup|\.zarray|zarr\.json)", re.DOTALL)


def _refusal(label: str, what: str, remedy: str) -> InputError:
    return InputError(f"{label}: is {what}, which is not read. {remedy}")


def _python(program: str, label: str) -> str:
    return f"python -c {shlex.quote(program)} {_argument(label)}"


def _argument(label: str) -> str:
    return shlex.quote(label) if storage.is_file(label) or storage.is_folder(label) else "FILE"


def check_magic(head: bytes, path: str, label: str) -> None:
    if head.startswith(b"SQLite format 3\0"):
        raise _sqlite_refusal(path, label)
    if _ZIPPED_ZARR.match(head):
        remedy = f"Unzip it, and convert the folder: {_python(ZARR, '')}"
        raise _refusal(label, "a zipped Zarr store", remedy)
    found = [name for magic, name in _BY_MAGIC.items() if head.startswith(magic)]
    if head[257:262] == b"ustar":
        found.append("a tar archive")
    if found:
        raise InputError(f"{label}: is {found[0]}. {_READ}")


def _sqlite_refusal(path: str, label: str) -> InputError:
    names = _sqlite_tables(path)
    name = '"{}"'.format(names[0].replace('"', '""')) if names else "NAME"
    query = shlex.quote(f"SELECT * FROM {name}")
    return _refusal(
        label,
        "an SQLite database",
        f"Export a table{f' ({listed(names, 20)})' if len(names) > 1 else ''}: "
        f"sqlite3 -header -csv {_argument(label)} {query} > out.csv",
    )


def _sqlite_tables(path: str) -> list[str]:
    query = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT GLOB 'sqlite_*'"
    try:
        import sqlite3
    except ImportError:  # Python can be built without it
        return []
    file = PurePath(storage.anchored(storage.direct_path(path)))
    address = f"{file.as_uri()}?immutable=1"  # no lock, and no file beside it
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        return [str(name) for (name,) in database.execute(query)]
    return []


def xml_refusal(root: str, label: str) -> InputError:
    if root == "LesHouchesEvents":
        remedy = f"Convert it with pylhe: {_python(LHE, label)}"
        return _refusal(label, "a Les Houches event file (LHE)", remedy)
    return InputError(f"{label}: is {'a web page' if root.lower() == 'html' else 'XML'}. {_READ}")


def json_refusal(head: str, label: str) -> InputError:
    if sum(f'"{key}"' in head for key in _BILBY_KEYS) >= 3:
        remedy = f"Write its posterior as a table: {_python(BILBY, label)}"
        return _refusal(label, "a result of bilby in JSON", remedy)
    return _refusal(
        label,
        "a JSON document",
        "Give JSON Lines, which has one object on each line. "
        f"To convert a list of rows, or a list for each column: {_python(JSON, label)}",
    )


def check_not_zarr(folder: str) -> None:
    for name, word in _ZARR_KEYS.items():
        if word in (text := _start_of(os.path.join(folder, name))):
            if name == ".zarray" or (name == "zarr.json" and b'"group"' not in text):
                remedy = f"Convert it: {_python(ZARR_ARRAY, folder)}"
                raise _refusal(folder, "a Zarr array", remedy)
            remedy = f"Convert the group that holds the columns: {_python(ZARR, folder)}"
            raise _refusal(folder, "a Zarr store", remedy)


def check_not_in_zarr(path: str) -> None:
    """A chunk is a file with a number for a name, some folders below its array's description."""
    folder, name = os.path.split(path)
    if name in _ZARR_KEYS:
        check_not_zarr(folder or ".")
    while re.fullmatch(r"c|(c\.)?[0-9.]*[0-9]", name):
        if any(storage.exists(os.path.join(folder, key)) for key in _ZARR_KEYS):
            check_not_zarr(os.path.dirname(folder) or ".")
            check_not_zarr(folder or ".")
        folder, name = os.path.split(folder)


def _start_of(path: str) -> bytes:
    try:
        with storage.open_bytes(path) as file:
            return file.read(2**20)
    except OSError:
        return b""
