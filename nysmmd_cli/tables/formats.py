"""Tell a file's format by its content, and open its tables."""

from dataclasses import field

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.errors import InputError
from nysmmd_cli.support.records import record
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.compression import codec_of, open_decompressed
from nysmmd_cli.tables.masks import with_masks
from nysmmd_cli.tables.packed import PackedTable
from nysmmd_cli.tables.recognise.hats import with_index_noted
from nysmmd_cli.tables.recognise.markup import HEAD_BYTES, text_format
from nysmmd_cli.tables.recognise.refusals import check_magic
from nysmmd_cli.tables.table import Table, reading
from nysmmd_cli.tables.text.hints import TextHints
from nysmmd_cli.tables.urls import is_url

WITH_NAMED_TABLES = ("hdf5", "root", "fits", "npz", "votable")
STREAMED = ("text", "jsonl", "votable")  # read from start to end, so decompressed on the way
READ_IN_PART = ("parquet", "root", "hdf5")  # from a server; the others are downloaded
WITH_MATRICES = ("hdf5", "npy", "npz")  # which --transpose turns round

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAGIC_BYTES = 2**13  # come with a server's first reply
_ZIP = b"PK\x03\x04"
_BINARY = {
    b"PAR1\x15": "parquet",
    b"PAR1\x19": "parquet",
    b"root\0": "root",
    _HDF5: "hdf5",
    b"SIMPLE  =": "fits",
    b"\x93NUMPY": "npy",
    b"ARROW1\0": "arrow",
    b"\xff\xff\xff\xff": "arrow",  # a stream
}


@record
class Location:
    """Enough to open one table, in any process."""

    label: str
    path: str
    format: str
    table: str = ""
    transpose: bool = False
    arrays: dict[str, Cells] | None = field(default=None, repr=False)  # of the format "memory"
    by_draw: bool = False  # ArviZ's rows are draws; in plans stored without this, they are chains
    version: str = ""  # of a remote file, when the run first saw it


def format_of(path: str, label: str) -> str:
    if not storage.is_readable(path):
        raise InputError(f"{label}: no permission to read it.")
    with reading(label, "a table"), storage.open_bytes(path) as file:
        if (form := _binary_format(file.read(_MAGIC_BYTES))) in READ_IN_PART:
            return form
    with reading(label, codec_of(path) or "a table"), open_decompressed(path) as file:
        head = file.read(HEAD_BYTES)
    if not head:
        raise InputError(f"{label}: is empty. Check the step that should have written it.")
    if form := _binary_format(head):
        return form
    if head.startswith(_ZIP) and head[30:][: int.from_bytes(head[26:28], "little")][-4:] == b".npy":
        return "npz"  # by the name of its first member
    check_magic(head, path, label)
    return text_format(head, path, label)


def _binary_format(head: bytes) -> str:
    for magic, name in _BINARY.items():
        if head.startswith(magic):
            return name
    if any(head[offset:].startswith(_HDF5) for offset in (512, 1024, 2048, 4096, 8192)):
        return "hdf5"  # behind a user block, as MATLAB writes
    return ""


def is_downloaded(location: Location) -> bool:
    return is_url(location.path) and location.format not in READ_IN_PART


def _make_ready(location: Location) -> None:
    storage.check_version(location.path, location.version)
    if is_downloaded(location):
        with reading(location.label, "a table"):
            storage.direct_path(location.path)


def table_names(location: Location) -> list[str]:
    """The tables in a file; "" is the only one of a format that holds just one."""
    _make_ready(location)
    if location.format == "hdf5":
        from nysmmd_cli.tables.hdf5.table import hdf5_tables

        return hdf5_tables(location.path, location.label)
    if location.format == "root":
        from nysmmd_cli.tables.root import root_tables

        return root_tables(location.path, location.label)
    if location.format == "fits":
        from nysmmd_cli.tables.fits.table import fits_tables

        return fits_tables(location.path, location.label)
    if location.format == "npz":
        from nysmmd_cli.tables.numpy.table import npz_tables

        return npz_tables(location.path, location.label)
    if location.format == "votable":
        from nysmmd_cli.tables.votable.table import votable_tables

        return votable_tables(location.path, location.label)
    return [""]


def table_to_suggest(location: Location) -> str:
    """Of a file that has several."""
    if location.format == "root":
        from nysmmd_cli.tables.root import likeliest_events

        return likeliest_events(location.path, location.label)
    names = table_names(location)
    return "posterior" if "posterior" in names else names[-1]


def open_table(location: Location, hints: TextHints | None = None) -> Table:
    """Each reader is imported when it is first needed, which keeps start-up short."""
    _make_ready(location)
    if location.format == "packed":
        return PackedTable(location.path, location.table, location.label)
    if location.format == "root":
        from nysmmd_cli.tables.root import RootTable

        tree = RootTable(location.path, location.table, location.label)
        return with_masks(tree) if tree.may_have_masks else tree
    return with_masks(_open_stored(location, hints))


def _open_stored(location: Location, hints: TextHints | None) -> Table:
    if location.format == "parquet":
        from nysmmd_cli.tables.arrow.parquet import ParquetTable

        table = ParquetTable(location.path, location.label)
        table.columns = with_index_noted(table.columns, location.path)
        return table
    if location.format == "hdf5":
        from nysmmd_cli.tables.hdf5.table import Hdf5Table

        return Hdf5Table(
            location.path, location.table, location.label, location.transpose, location.by_draw
        )
    if location.format == "fits":
        from nysmmd_cli.tables.fits.table import FitsTable

        return FitsTable(location.path, location.table, location.label)
    if location.format in ("npy", "npz"):
        from nysmmd_cli.tables.numpy.table import NumpyTable

        return NumpyTable(location.path, location.table, location.label, location.transpose)
    if location.format == "arrow":
        from nysmmd_cli.tables.arrow.ipc import IpcTable

        return IpcTable(location.path, location.label)
    if location.format == "votable":
        from nysmmd_cli.tables.votable.table import VoTable

        return VoTable(location.path, location.table, location.label)
    if location.format == "jsonl":
        from nysmmd_cli.tables.streamed.json_lines import JsonLinesTable

        return JsonLinesTable(location.path, location.label, hints.missing_words if hints else ())
    if location.arrays is not None:
        from nysmmd_cli.tables.arrays import MemoryTable

        return MemoryTable(location.arrays, location.label)
    from nysmmd_cli.tables.text.table import TextTable

    return TextTable(location.path, location.label, hints or TextHints())
