"""Many small files are read once, and give what they give when each pass reads them."""

import errno
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.inputs.files import small_files
from nysmmd_cli.tables.arrow.parquet import ParquetTable
from nysmmd_cli.tables.packed import PackedTable, pack

FILES = 6


@pytest.fixture
def run(tmp_path):
    rng = np.random.default_rng(0)
    for number in range(FILES):
        rows = 21 + number
        columns = {
            "label": rng.random(rows) < 0.5,
            "energy": pa.array(rng.normal(size=rows), mask=rng.random(rows) < 0.1),
            "hits": rng.integers(9, size=rows, dtype=np.int16 if number % 2 else np.int64),
            "angle": rng.random(rows, np.float32),
            "word": rng.choice(["a", "b"], rows),
        }
        pq.write_table(pa.table(columns), tmp_path / f"{number}.parquet")

    def statistics(columns=("angle", "energy", "hits")):
        options = {"split_by": "label", "where": "hits > 0", "landmarks": 8, "threads": 1}
        result = two_sample_test(tmp_path, columns=list(columns), **options)
        return result.statistic, result.p_value

    return statistics


def test_each_file_is_read_once_and_the_result_stays(run, monkeypatch):
    expected, labels, read = run(), [], ParquetTable.read
    monkeypatch.setattr(small_files, "_MANY_FILES", FILES)
    monkeypatch.setattr(ParquetTable, "read", lambda t, *a: labels.append(t.label) or read(t, *a))
    assert run() == expected
    assert len(labels) == len(set(labels)) == FILES


def test_text_a_full_pack_and_a_full_disk_leave_the_result_alone(run, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with_text, expected = run(["angle", "word"]), run()
    monkeypatch.setattr(small_files, "_MANY_FILES", FILES)
    assert run(["angle", "word"]) == with_text
    monkeypatch.setattr(small_files, "_MOST_BYTES", 1000)
    assert run() == expected
    monkeypatch.setattr(small_files, "pack", no_room)
    assert run() == expected


def test_a_copy_that_filled_the_disk_is_removed(run, monkeypatch):
    def no_room(columns, file):
        copies.append(Path(file.name))
        raise OSError(errno.ENOSPC, "No space left on device")

    copies, is_left, read = [], [], ParquetTable.read

    def watched(table, *arguments):
        is_left.extend(map(Path.exists, copies))
        return read(table, *arguments)

    monkeypatch.setattr(small_files, "_MANY_FILES", FILES)
    monkeypatch.setattr(small_files, "pack", no_room)
    monkeypatch.setattr(ParquetTable, "read", watched)
    run()
    assert set(is_left) == {False}


def test_a_piece_gives_any_range_of_any_columns(tmp_path):
    columns = [np.arange(5, dtype=np.int8), np.arange(5, dtype=np.uint64) + 2**63, np.ones(5, bool)]
    with (tmp_path / "pack").open("wb") as file:
        pack([np.zeros(3)], file)
        table = PackedTable(file.name, pack(columns, file), "piece")
    ((wide, narrow),) = table.read(["1", "0"], 1, 4)
    assert wide.tolist() == [2**63 + 1, 2**63 + 2, 2**63 + 3]
    assert narrow.tolist() == [1, 2, 3]
    assert not list(table.read(["0"], 5, None))
