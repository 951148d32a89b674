"""Compressed files of several streams: every byte, or an error."""

import bz2
import gzip
import lzma
import struct
import tempfile
from pathlib import Path

import pyarrow as pa
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from nysmmd_cli.tables.compression import open_decompressed
from tests.support import read, refusal

CODECS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
}


def filler(codec, size):
    if codec == "zstd":
        return struct.pack("<II", 0x184D2A50 + size % 16, size) + b"x" * size
    return bytes(4 * size)


def unpacked(path):
    with open_decompressed(str(path)) as file:
        return b"".join(iter(lambda: file.read(2**16), b""))


@seed(1)
@settings(max_examples=60, deadline=None)
@given(
    codec=st.sampled_from(list(CODECS)),
    parts=st.lists(
        st.tuples(
            st.binary(max_size=30), st.sampled_from([1, 9000]), st.sampled_from([0, 3, 70001])
        ),
        min_size=1,
        max_size=4,
    ),
)
def test_streams_join_whatever_lies_between(codec, parts):
    packed = b"".join(CODECS[codec](data * n) + filler(codec, gap) for data, n, gap in parts)
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "t").write_bytes(packed)
        assert unpacked(path) == b"".join(data * n for data, n, _ in parts)


@pytest.mark.parametrize("codec", CODECS)
def test_a_stream_larger_than_the_buffers(here, codec):
    Path("t").write_bytes(CODECS[codec](b"1,2\n" * 700_000) * 2)
    assert unpacked("t") == b"1,2\n" * 1_400_000


def test_zstd_may_start_with_a_skippable_frame(here):
    Path("t").write_bytes(filler("zstd", 5) + CODECS["zstd"](b"a\n1\n2\n"))
    assert read("t") == {"a": [1, 2]}


@pytest.mark.parametrize("codec", CODECS)
def test_a_later_stream_that_is_cut_or_damaged_is_an_error(here, codec):
    first, second = CODECS[codec](b"a\n1\n2\n"), CODECS[codec](b"3\n4\n")
    tails = [second[:size] for size in range(1, len(second))]
    for tail in (*tails, b"?" + second[1:], b"\0" + second[1:], filler("zstd", 9)[:-2], b"5\n"):
        Path("t.csv").write_bytes(first + tail)
        assert f"t.csv: cannot be read as {codec}" in refusal(read, "t.csv")
