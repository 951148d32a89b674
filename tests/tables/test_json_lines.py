import bz2
import gzip
import json
import math
import subprocess

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nysmmd_cli import two_sample_test
from nysmmd_cli.tables.streamed import json_lines
from tests.support import NYSMMD, assert_same_result, read, refusal, write_parquet


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(json_lines, "BLOCK_BYTES", 40)

    def write(rows, name="rows.jsonl"):
        (tmp_path / name).write_text("".join(json.dumps(row) + "\n" for row in rows))
        return str(tmp_path / name)

    return write


NUMBER = st.none() | st.booleans() | st.integers(-(2**70), 2**70) | st.floats()
ROW = st.fixed_dictionaries(
    {"id": st.integers(0, 9)},
    optional={
        "a": NUMBER,
        "met": st.none() | st.fixed_dictionaries({}, optional={"pt": NUMBER}),
        "jets": st.none() | st.lists(st.fixed_dictionaries({"pt": NUMBER}), max_size=3),
    },
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(ROW, max_size=8), st.sampled_from([1, 60, 2**20]))
def test_any_objects_give_their_values(tmp_path_factory, rows, block):
    rows = [*rows, {"id": 0, "a": 1, "met": {"pt": 1}, "jets": [{"pt": 1}]}]
    path = tmp_path_factory.mktemp("lines") / "rows"
    path.write_text("\n".join(map(json.dumps, rows)))
    expected = {
        "a": [row.get("a") for row in rows],
        "met.pt": [(row.get("met") or {}).get("pt") for row in rows],
        "jets.pt[1]": [[*(row.get("jets") or []), {}, {}][1].get("pt") for row in rows],
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_lines, "BLOCK_BYTES", block)
        batches = list(json_lines.JsonLinesTable(str(path), "rows").read(list(expected), 0, None))
    for found, values in zip(zip(*batches, strict=True), expected.values(), strict=True):
        wanted = [math.nan if value is None else float(value) for value in values]
        np.testing.assert_array_equal(np.concatenate([np.asarray(f, float) for f in found]), wanted)


def test_the_last_line_can_change_a_type_or_bring_a_key(write):
    path = write([{"a": 1, "b": None}] * 20 + [{"a": 2.5, "b": 3, "c": 4}])
    assert read(path, columns="a") == {"a": [1] * 20 + [2.5]}
    assert read(path) == {"a": [2.5], "b": [3], "c": [4]}


@pytest.mark.parametrize("base", [2**60, 2**63 + 2])
def test_large_integers_are_exact(write, base):
    path = write([{"id": 1, "x": -1}] * 9 + [{"id": base + i, "x": i} for i in range(4)])
    assert read(path, columns="x", where=f"id == {base + 1}") == {"x": [1]}


def test_an_empty_list_is_not_a_missing_one(write):
    rows = [{"j": [{"pt": 1}, {"pt": 2}]}, {"j": []}, {"j": None}, {}, {"j": {"pt": 7}}]
    assert read(write(rows), define="s = sum(j.pt)", columns="s") == {"s": [3, 0, 7]}


def test_words_among_numbers(write):
    path = write(
        [{"a": a, "tag": "t"} for a in (1, "NaN", "-Infinity", "2.5", "", "bad", math.nan)]
    )
    assert "line 6 has 'bad' in a" in refusal(read, path)
    assert read(path, na=["bad"], where="tag == 't'") == {"a": [1, 2.5]}


@pytest.mark.parametrize("bad", ['{"a": 1', "[1]", '{"a": 1} {"a": 2}'])
@pytest.mark.parametrize("line", [1, 3])
def test_a_damaged_line_is_named(tmp_path, bad, line):
    lines = ['{"a": 1}'] * 3
    lines[line - 1] = '{"a": ' if line == 1 else bad
    (tmp_path / "rows").write_text("\n".join(lines))
    assert f"line {line} is not one whole JSON object" in refusal(read, tmp_path / "rows")


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
def test_encodings_and_compression(tmp_path, pack, encoding):
    text = '\r\n{ "µ": 1}\r\n\r\n{"µ": 2e0}'
    (tmp_path / "rows").write_bytes(pack(text.encode(encoding)))
    assert read(tmp_path / "rows") == {"µ": [1, 2]}


def test_a_pipe_and_a_work_directory_give_the_result_of_parquet(write, tmp_path):
    x, y = np.random.default_rng(0).normal(size=(2, 60))
    other = write_parquet(tmp_path / "y.parquet", {"a": y})
    expected = two_sample_test(write_parquet(tmp_path / "x.parquet", {"a": x}), other, seed=1)
    path = write([{"a": value} for value in x])
    for _ in range(2):
        assert_same_result(two_sample_test(path, other, seed=1, work_dir=tmp_path / "w"), expected)
    data = gzip.compress((tmp_path / "rows.jsonl").read_bytes())
    command = [*NYSMMD, "test", "-", other, "--seed", "1", "--json"]
    done = subprocess.run(command, input=data, capture_output=True, check=True)
    assert_same_result(json.loads(done.stdout), expected)
