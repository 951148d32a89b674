"""Only `storage` touches the path of an input."""

import ast
import os
import re
from pathlib import Path

import pytest

import nysmmd_cli
from nysmmd_cli.tables import storage

SOURCE = Path(nysmmd_cli.__file__).parent
STORAGE = {Path(storage.__file__), *SOURCE.glob("tables/remote/*.py")}  # with its half for URLs
HANDLE_INPUTS = (
    "tables/**/*.py",
    "inputs/**/*.py",
    "expressions/*.py",
    "checks/*.py",
    "runners/work/stamps.py",
    "runners/dask_worker.py",
)

BANNED_MODULES = {"glob", "mmap", "fsspec", "fileinput", "pyarrow.fs", "pyarrow.dataset"}
# The parts of `os` that look at no file, nor at the working directory.
HARMLESS = re.compile(
    r"os\.(path(\.(join|split|splitext|dirname|basename|isabs|normpath))?"
    r"|PathLike|fsdecode|fspath|pardir|pathsep|environ(\.get)?)"
)
TOUCHING = re.compile(
    r"(.*\.)?(open|exists|is_file|is_dir|l?stat|read_bytes|read_text|iterdir|r?glob|absolute"
    r"|OSFile|memory_map|memmap|FileIO)"
)
# These take a path or an open file, and must not be given the path.
OPENING_EITHER = re.compile(
    r"(h5py|np|pa|pq|uproot|zipfile)\.(\w+\.)?"
    r"((Parquet|Zip)?File|is_hdf5|is_zipfile|input_stream|open\w*|read_\w+|load\w*|fromfile)"
)
# Members of a file that is already open, and the temporary copies that the program writes.
NOT_INPUTS = re.compile(r"h5py\.h5\w\.\w+|(self\._)?archive\.open|partial\.open|target\.exists")


def touches(node):
    match node:
        case ast.Import(names=names):
            return any(alias.name in BANNED_MODULES for alias in names)
        case ast.ImportFrom(module=module):
            return module in BANNED_MODULES | {"os", "os.path"}
        case ast.Attribute() if re.fullmatch(r"os(\.\w+)+", name := ast.unparse(node)):
            return not HARMLESS.fullmatch(name)
        case ast.Call(func=function, args=arguments):
            return call_touches(ast.unparse(function), " ".join(map(ast.unparse, arguments[:1])))
    return False


def call_touches(function, argument):
    if function.startswith("storage.") or NOT_INPUTS.fullmatch(function):
        return False
    if OPENING_EITHER.fullmatch(function):
        return "path" in argument and not argument.startswith("storage.")
    return bool(TOUCHING.fullmatch(function))


def offences(code):
    return [f"{n.lineno}: {ast.unparse(n)}" for n in ast.walk(ast.parse(code)) if touches(n)]


@pytest.mark.parametrize("pattern", HANDLE_INPUTS)
def test_no_other_module_opens_lists_or_stamps_a_path(pattern):
    modules = set(SOURCE.glob(pattern)) - STORAGE
    assert modules
    found = [f"{path}:{line}" for path in modules for line in offences(path.read_text("utf-8"))]
    assert not found, "ask tables/storage.py instead"


def test_servers_are_reached_through_storage_alone():
    modules = set(SOURCE.rglob("*.py")) - STORAGE
    assert not [path for path in modules if "tables.remote" in path.read_text("utf-8")]


@pytest.mark.parametrize(
    "code",
    [
        "open(name, 'rb')",
        "gzip.open(name)",
        "os.stat(name)",
        "filter(os.path.isfile, names)",
        "os.path.abspath(name)",
        "from os.path import getsize",
        "import glob",
        "from mmap import mmap",
        "Path(name).read_bytes()",
        "pa.memory_map(name)",
        "pa.OSFile(name)",
        "pq.ParquetFile(self._path)",
        "pq.read_table(path)",
        "h5py.File(path, 'r')",
        "uproot.open(path)",
        "np.load(location.path)",
    ],
)
def test_the_rule_sees_each_way_round_storage(code):
    assert offences(code)


def test_a_stamp_knows_a_file_under_another_name_and_tells_it_from_a_copy(tmp_path):
    file, link, copy = (tmp_path / name for name in ("file", "link", "copy"))
    file.write_bytes(b"1234")
    copy.write_bytes(b"1234")
    link.hardlink_to(file)
    own = storage.stamp(str(file))
    os.utime(copy, ns=(own.modified_ns, own.modified_ns))
    copied = storage.stamp(str(copy))
    assert storage.stamp(str(link)) == own
    assert (copied.size, copied.modified_ns) == (4, own.modified_ns)
    assert copied.identity != own.identity
