"""What an older pyarrow cannot read."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.support import read, refusal, write_parquet


@pytest.mark.parametrize(
    ("version", "advice"), [((19, 0, 0), "Install pyarrow 19.0.1"), ((19, 0, 1), "damaged")]
)
def test_a_fault_of_the_library_is_not_blamed_on_the_file(here, monkeypatch, version, advice):
    def fail(*_):
        raise OSError("Repetition level histogram size mismatch")

    write_parquet("t", {"a": [1.0, 2.0]})
    monkeypatch.setattr(pq.ParquetFile, "iter_batches", fail)
    monkeypatch.setattr(pa, "cpp_version_info", version)
    assert advice in refusal(read, "t")
