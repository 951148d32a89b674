"""Thinning and the warning of dependent rows, against chains whose times are known."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy.signal import lfilter

from nysmmd_cli import two_sample_test
from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.inputs import prepare

QUICK = {"landmarks": 8, "pool": 100, "permutations": 19, "sampler": "uniform", "threads": 1}


def chain(seed, steps, walkers=1, rho=0.8):
    """Step by walker by column. The time is (1 + rho) / (1 - rho)."""
    noise = np.random.default_rng(seed).normal(size=(steps + 100, walkers, 2))
    return lfilter([1], [1, -rho], noise, axis=0)[100:]


def run(x, y=None, **options):
    return two_sample_test(x, y, **QUICK | options)


def said(result, code="dependent_rows"):
    return " ".join(own["message"] for own in result.warnings if own["code"] == code)


@pytest.mark.parametrize("interleaved", [True, False])
def test_walkers_are_warned_of_and_thinned(interleaved):
    x, y = (chain(seed, 1000, 12) for seed in (0, 1))
    x, y = ((own if interleaved else own.swapaxes(0, 1)).reshape(-1, 2) for own in (x, y))
    assert "--thin auto" in said(run(x, y))
    result = run(x, y, thin="auto")
    assert result.thinning_x["autocorrelation_time"] == pytest.approx(9, rel=0.25)
    assert result.thinning_x["walkers"] == (12 if interleaved else 1)
    assert not result.warnings


def test_whole_steps_are_kept_before_the_cut():
    x, y = chain(0, 400, 6), chain(1, 400, 6)
    by_hand = run(x[::10].reshape(-1, 2), y[::10].reshape(-1, 2), where="c0 > -1")
    result = run(x.reshape(-1, 2), y.reshape(-1, 2), where="c0 > -1", thin=10)
    assert (result.n_x, result.n_y) == (by_hand.n_x, by_hand.n_y)


def test_weights_are_thinned_along_their_sum_in_each_file(tmp_path, monkeypatch):
    monkeypatch.setattr(prepare, "PARTITION_ROWS", 200)
    hits = []
    for seed in range(3):
        weights = np.random.default_rng(seed).geometric(0.3, 900)
        table = pa.table({"a": chain(seed, 900)[:, 0, 0], "w": weights})
        pq.write_table(table, tmp_path / f"{'xxy'[seed]}{seed}.parquet", row_group_size=130)
        hits += list(np.unique(np.repeat(np.arange(900), weights)[::7], return_counts=True)[1:])
    x, y, of_x = str(tmp_path / "x*.parquet"), tmp_path / "y2.parquet", np.concatenate(hits[:2])
    result = run(x, y, weight="w", thin=7)
    assert (result.n_x, result.n_y) == (len(of_x), len(hits[2]))
    assert result.n_eff_x == pytest.approx(of_x.sum() ** 2 / (of_x**2).sum())
    assert said(result, "thinned_too_little")
    for _ in range(2):
        again = run(x, y, weight="w", thin=7, threads=2, work_dir=tmp_path / "work")
        assert (again.statistic, again.thinning_x) == (result.statistic, result.thinning_x)


def test_each_class_of_a_split_table_has_its_own_step():
    values = np.r_[chain(0, 6000), chain(1, 6000, rho=0.5) + 5][:, 0, 0]
    table = {"a": values, "step": np.arange(12_000) % 6000, "run": np.repeat([0, 1], 6000)}
    result = run(table, split_by="run", thin="auto")
    times = [own["autocorrelation_time"] for own in (result.thinning_x, result.thinning_y)]
    assert times == pytest.approx([9, 3], rel=0.3)


def test_order_alone_is_no_dependence():
    rng = np.random.default_rng(0)
    key, noise = np.sort(rng.normal(size=4000)), rng.normal(size=(4, 4000))
    runs = np.repeat(3 * rng.normal(size=20), 200)
    columns = [key, np.cos(3 * key), key + noise[0], key + noise[1] / 100, runs + noise[2]]
    x = np.column_stack([*columns, np.arange(4000), np.arange(4000) % 2 + noise[3]])
    assert not said(run(x, x[::-1]))
    assert run(x, x[::-1], thin="auto").n_x == 4000


def test_the_event_column_is_suggested():
    event = np.repeat(np.arange(300), 3)
    x = {"met": np.random.default_rng(0).normal(size=300)[event], "eventNumber": event}
    assert "--group-by eventNumber" in said(run(x, x, columns="met"))
    assert not said(run(x, x, group_by="eventNumber"))


def test_a_chain_that_has_not_mixed_is_refused():
    walk = chain(0, 2000, rho=1)[:, 0]
    with pytest.raises(InputError, match="too short for --thin auto"):
        run(walk, walk, thin="auto")


@pytest.mark.parametrize("options", [{"thin": 0}, {"thin": "x"}, {"thin": 2, "yields": True}])
def test_refusals(options):
    with pytest.raises(OptionError, match="--thin"):
        run(np.eye(3), np.eye(3), **options)


def test_power_draws_from_the_thinned_rows(cli, here):
    np.save("chain.npy", chain(0, 1000)[:, 0])
    refused = cli("power", "chain.npy", "--thin", "10", "--size", "60", status=2)
    assert "has 100 usable rows" in refused.stderr
