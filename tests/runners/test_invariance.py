"""The result depends on the rows and the seed, and on nothing else."""

import doctest

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from nysmmd_cli import api, two_sample_test
from nysmmd_cli.inputs import prepare
from nysmmd_cli.passes import survey
from nysmmd_cli.support.cpus import available_cpus
from tests.support import assert_same_result, refusal, write_parquet

OPTIONS = {"pool": 1500, "landmarks": 40}


@pytest.fixture(scope="module")
def samples():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(9000, 3)), rng.normal(size=(5001, 3))
    x[::97, 1] = np.nan
    return x, y, two_sample_test(x, y, threads=1, **OPTIONS)


def frame(rows):
    return pd.DataFrame(rows, columns=["c0", "c1", "c2"])


def write_hdf5(path, datasets):
    with h5py.File(path, "w") as file:
        file.update(datasets)
    return path


FORMS = {
    "parquet": lambda path, rows: write_parquet(path, rows),
    "small row groups": lambda path, rows: write_parquet(path, rows, row_group_size=777),
    "csv": lambda path, rows: frame(rows).to_csv(path, index=False) or path,
    "matrix": lambda path, rows: write_hdf5(path, {"rows": rows}),
    "compound": lambda path, rows: write_hdf5(path, {"t": frame(rows).to_records(index=False)}),
    "group": lambda path, rows: write_hdf5(path, {f"g/c{i}": rows[:, i] for i in range(3)}),
    "frame": lambda _, rows: frame(rows),
    "arrow": lambda _, rows: pa.table(frame(rows)),
    "mapping": lambda _, rows: frame(rows).to_dict("list"),
    "masked": lambda _, rows: np.ma.array(np.nan_to_num(rows), mask=np.isnan(rows)),
}


@pytest.mark.parametrize("form", FORMS)
def test_format(here, samples, form, monkeypatch):
    for module in (prepare, survey):
        monkeypatch.setattr(module, "PARTITION_ROWS", 3000)
    x, y, expected = samples
    result = two_sample_test(FORMS[form]("x", x), FORMS[form]("y", y), **OPTIONS)
    assert_same_result(result, expected)
    assert result.dropped_x == 93


def test_threads(samples):
    x, y, expected = samples
    result = two_sample_test(x, y, threads=3, **OPTIONS)
    assert result == expected
    assert (result.null_distribution == expected.null_distribution).all()


def test_columns_are_matched_by_name(samples):
    x, y, expected = samples
    assert_same_result(two_sample_test(frame(x), frame(y)[["c2", "c0", "c1"]], **OPTIONS), expected)


def test_another_seed_gives_other_permutations(samples):
    x, y, expected = samples
    assert two_sample_test(x, y, seed=1, **OPTIONS).threshold != expected.threshold


def test_the_result_is_frozen(samples):
    with pytest.raises(AttributeError):
        samples[2].p_value = 0
    assert samples[2].null_distribution.shape == (199,)


@pytest.mark.parametrize(
    "bad", [np.zeros((2, 2, 2)), {}, {"a": [1, 2], "b": [1]}, 3, [[1], [1, 2]]]
)
def test_what_is_no_table_is_refused(bad):
    assert "x: is not a table" in refusal(two_sample_test, bad, np.eye(2))


def test_the_example_in_the_docstring():
    assert doctest.testmod(api) == (0, 4)


def test_the_cpu_count_is_the_least_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.delenv("SLURM_CPUS_PER_TASK", raising=False)
    assert available_cpus(tmp_path) == 64
    for name, text in {
        "proc/self/cgroup": "0::/job/step\n",
        "sys/fs/cgroup/job/step/cpu.max": "max 100000\n",
        "sys/fs/cgroup/job/cpu.max": "750000 100000\n",
    }.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_cpus(tmp_path) == 8
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert available_cpus(tmp_path) == 3
