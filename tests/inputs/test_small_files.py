"""Many small files are read once, and give what they give when each pass reads them."""

import errno
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.inputs.files import small_files
from nysmmd_cli.inputs.rows import runs
from nysmmd_cli.tables.arrow.parquet import ParquetTable
from nysmmd_cli.tables.packed import Pack, PackedTable, joined_name
from tests.support import refusal

FILES = 8
NAMED = {"columns": ["angle", "energy", "hits"]}


@pytest.fixture
def run(here):
    rng = np.random.default_rng(0)
    for number in range(FILES):
        rows = 61 + number
        columns = {
            "label": rng.random(rows) < 0.5,
            "energy": pa.array(rng.normal(size=rows), mask=np.arange(rows) == 6 * 61 - 60 * number),
            "hits": rng.integers(9, size=rows, dtype=np.int16 if number < 2 else np.int64),
            "angle": rng.random(rows, np.float32),
            "event": np.arange(rows) // 2 + 100 * number,
            "word": rng.choice(["a", "b"], rows),
        }
        (folder := here / f"all/era={number // 5}").mkdir(parents=True, exist_ok=True)
        pq.write_table(pa.table(columns), folder / f"{number}.parquet")
    usual = {"split_by": "label", "where": "hits > 0", "landmarks": 8, "pool": 200, "threads": 1}

    def figures(**options):
        result = two_sample_test("all", **usual | options)
        return result.bandwidth, result.statistic, result.p_value

    return figures


@pytest.fixture
def pack_them(monkeypatch):
    return lambda: monkeypatch.setattr(small_files, "_MANY_FILES", FILES)


def watch(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(given) or function(*given))
    return calls


def files_read(calls):
    """Other than to glance at the words."""
    return [Path(table.label).stem for table, names, *_ in calls if "word" not in names]


@pytest.mark.parametrize(
    "options",
    [
        {},
        NAMED,
        {"where": "era == 1 or hits > 4", "weight": "1 + angle + era"},
        {"group_by": "event"},
        {"file_weight": ["*/3.parquet=5"], "weight": "angle"},
    ],
)
def test_each_file_is_read_once_and_the_result_stays(run, pack_them, monkeypatch, options):
    expected = run(**options)
    pack_them()
    reads, joined = (
        watch(monkeypatch, ParquetTable, "read"),
        watch(monkeypatch, runs, "_read_joined"),
    )
    assert run(**options) == expected
    assert len(files_read(reads)) == len(set(files_read(reads))) == FILES
    assert joined


def test_rows_keep_their_files_and_places(run, pack_them):
    run(scores="alone.parquet")
    pack_them()
    run(scores="joined.parquet")
    alone, joined = (pq.read_table(f"{name}.parquet").to_pydict() for name in ("alone", "joined"))
    assert joined == alone


def test_an_error_names_the_right_file_and_row(run, pack_them):
    pack_them()
    assert "6.parquet: row 7 has a missing" in refusal(run, missing="error", where=None)


def test_text_and_a_full_pack_leave_the_result_alone(run, pack_them, monkeypatch):
    with_text, expected = run(columns=["angle", "word"]), run()
    pack_them()
    assert run(columns=["angle", "word"]) == with_text
    monkeypatch.setattr(small_files, "_MOST_BYTES", 5000)
    reads = watch(monkeypatch, ParquetTable, "read")
    assert run() == expected
    assert len(files_read(reads)) > FILES


def test_a_copy_that_filled_the_disk_is_removed(run, pack_them, monkeypatch, here):
    def no_room(*arguments):
        add(*arguments)
        raise OSError(errno.ENOSPC, "No space left on device")

    def watched(*arguments):
        left.append(len(list(Path("scratch").glob("*/*"))))
        return read(*arguments)

    expected, left, add, read = run(), [], Pack.add, ParquetTable.read
    pack_them()
    Path("scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(here / "scratch"))
    monkeypatch.setattr(Pack, "add", no_room)
    monkeypatch.setattr(ParquetTable, "read", watched)
    assert run() == expected
    assert (left[0], left[-1]) == (1, 0)


def test_another_process_takes_the_later_files(run, pack_them, monkeypatch):
    expected = run()
    pack_them()
    monkeypatch.setattr(small_files, "_FILES_PER_PROCESS", 3)
    monkeypatch.setattr(small_files, "_HEAD_START", 2)
    reads = watch(monkeypatch, ParquetTable, "read")
    assert run(threads=2) == expected
    assert files_read(reads) == list("01234")
    (last := Path("all/era=1/7.parquet")).write_bytes(last.read_bytes()[:-9])
    assert "7.parquet: cannot be read as Parquet" in refusal(run, threads=2)


def test_pieces_give_any_range_of_any_columns(here):
    wide, narrow = np.arange(5, dtype=np.uint64) + 2**63, np.arange(5, dtype=np.int8)
    pq.write_table(pa.table({"a": narrow, "b": wide, "c": np.ones(5, bool)}), "t.parquet")
    with Path("pack").open("wb") as file, ParquetTable("t.parquet", "t") as table:
        pack = Pack("pack", file, 1000)
        first, _, last = (pack.add(table, names) for names in ("abc", "c", "abc"))
    joined = PackedTable("pack", joined_name([first.name, last.name]), "pieces")
    ((of_b, of_a),) = joined.read([first.places["b"], first.places["a"]], 3, 6)
    assert of_b.tolist() == [2**63 + 3, 2**63 + 4, 2**63]
    assert of_a.tolist() == [3, 4, 0]
    assert not list(joined.read(["0"], 10, None))
