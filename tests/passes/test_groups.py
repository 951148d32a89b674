"""--group-by."""

import json
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.levels.stored import jets
from nysmmd_cli import two_sample_test
from nysmmd_cli.inputs.rows.groups import group_ids
from nysmmd_cli.stats.basics.hashes import mixed
from nysmmd_cli.stats.summaries import groups
from nysmmd_cli.stats.summaries.groups import GroupSketch
from tests.support import assert_same_result, gram, refusal, standardised, write_parquet

QUICK = {"group_by": "event", "landmarks": 8, "permutations": 39, "threads": 1}
TESTS = [{}, {"adaptive": True}, {"scan": True}, {"weight": "w"}, {"weight": "w", "scan": True}]


def weighted_jets(rng, events):
    table = jets(rng, events)
    return table | {"w": rng.uniform(1, 2, events)[table["event"]]}


def test_the_null_is_every_way_to_share_out_whole_groups(rng):
    event = np.repeat(np.arange(9), rng.integers(1, 4, 9))
    values, is_x = rng.normal(size=(len(event), 1)), event < 4
    x, y = ({"event": event[own], "a": values[own, 0]} for own in (is_x, ~is_x))
    result = two_sample_test(x, y, group_by="event", bandwidth=0.5, permutations=2000)
    points = standardised(values[is_x], values[~is_x])
    exact = []
    for chosen in combinations(range(9), 4):
        in_x = np.isin(event, chosen)
        signed = np.where(in_x, 1 / in_x.sum(), -1 / (~in_x).sum())
        exact.append((signed @ gram(points, points, 0.5) @ signed) ** 0.5)
    assert result.statistic == pytest.approx(exact[0], rel=1e-3)
    distances = np.abs(np.subtract.outer(result.null_distribution, exact))
    assert distances.min(axis=0).max() < 1e-3 and distances.min(axis=1).max() < 1e-3
    assert (result.n_groups_x, result.n_groups_y, result.columns) == (4, 5, ["a"])


@pytest.mark.parametrize("options", TESTS, ids=str)
def test_the_order_of_rows_and_their_files_change_nothing(here, rng, options):
    x, y = weighted_jets(rng, 300), weighted_jets(rng, 200)
    options = QUICK | {"pool": 500} | options
    for part, rows in enumerate(np.array_split(rng.permutation(len(x["pt"])), 3)):
        write_parquet(f"x/{part}.parquet", {name: column[rows] for name, column in x.items()})
    assert_same_result(two_sample_test("x", y, **options), two_sample_test(x, y, **options), 1e-3)


@pytest.mark.parametrize("options", TESTS, ids=str)
def test_copies_of_a_row_say_no_more_than_the_row(rng, options):
    x, y = ({"event": np.arange(300), "a": rng.normal(size=300)} for _ in "xy")
    x["a"] += 0.1
    x["w"], y["w"] = rng.uniform(1, 2, (2, 300))
    copies = [{name: np.repeat(column, 20) for name, column in own.items()} for own in (x, y)]
    options = QUICK | {"columns": "a", "permutations": 199} | options
    once, often = two_sample_test(x, y, **options), two_sample_test(*copies, **options)
    # Taken as independent, twenty copies would shrink the noise by √20.
    assert often.threshold == pytest.approx(once.threshold, rel=0.25)
    assert often.statistic == pytest.approx(once.statistic, abs=0.25 * once.threshold)
    unused = [] if "weight" in options else ["unused_weight"]
    assert [notice["code"] for notice in often.warnings] == unused


def test_a_finding_counts_rows_and_is_judged_by_groups(rng):
    x, y = rng.normal(size=(2, 3000))
    y[:150] = rng.normal(1, 0.01, 150)
    copies = [{"event": np.arange(27_000) // 9, "a": np.repeat(own, 9)} for own in (x, y)]
    found, *_ = two_sample_test(*copies, scan=True, **QUICK).findings
    alone, *_ = two_sample_test(x, y, scan=True, **QUICK | {"group_by": None}).findings
    assert found["count_y"] > 9 * 150
    assert found["local_z"] == pytest.approx(alone["local_z"], rel=0.25)


@pytest.mark.parametrize("flags", [[], ["--scan"]])
def test_shards_and_resuming(cli, rng, flags):
    files = write_parquet("x", jets(rng, 300)), write_parquet("y", jets(rng, 200))
    command = [*files, "--group-by", "event", "--landmarks", 8, "--permutations", 39, *flags]
    expected = json.loads(cli("test", *command, "--json", "--work-dir", "e").stdout)
    cli("plan", *command, "--shards", 3, "--work-dir", "d")
    for shard in range(3):
        cli("accumulate", "d", "--shard", shard)
    assert_same_result(json.loads(cli("combine", "d", "--json").stdout), expected)
    assert "rows in 300 groups" in cli("test", *command, "--work-dir", "e").stdout
    assert "break up their groups" in cli("power", *command, "--size", 50, status=2).stderr


def test_refusals(rng):
    assert "too few groups" in refusal(two_sample_test, jets(rng, 4), jets(rng, 4), **QUICK)
    few = weighted_jets(rng, 40), weighted_jets(rng, 400)
    assert "with weights, which needs 50" in refusal(two_sample_test, *few, weight="w", **QUICK)
    assert "never tested" in refusal(two_sample_test, *few, columns="pt,event", **QUICK)
    assert "Did you mean event" in refusal(two_sample_test, *few, group_by="evnt")
    few[0]["event"] = np.where(few[0]["event"] == 0, np.nan, few[0]["event"])
    assert "row 1 has no value in event" in refusal(two_sample_test, *few, **QUICK)


def test_a_group_is_known_by_its_values_in_any_type():
    whole = np.array([0, -3, 7, 2**40])
    assert (group_ids([whole]) == group_ids([whole.astype(float)])).all()
    long = np.array([2**63 + 1, 2**63 + 2], np.uint64)
    words, flipped = np.array(["a", "b", "a"], object), np.array([[1, 2], [2, 1]])
    assert [len(set(group_ids(own))) for own in ([long], [words], list(flipped))] == [2, 2, 2]


@given(st.lists(st.integers(0, 30), max_size=40), st.integers(0, 40))
def test_sketches_merge(numbers, cut):
    keys, weights = mixed(np.array(numbers, np.uint64)), np.arange(len(numbers), dtype=float)
    parts = [GroupSketch.of(keys[own], weights[own]) for own in (slice(cut), slice(cut, None))]
    merged = GroupSketch.merge(parts)
    assert merged.keys.tolist() == sorted(set(keys.tolist()))
    assert merged.weights.tolist() == [weights[keys == key].sum() for key in merged.keys]


def test_more_groups_than_are_kept_are_estimated_and_dealt_evenly(monkeypatch):
    monkeypatch.setattr(groups, "KEPT_GROUPS", 4000)
    keys = mixed(np.arange(100_000, dtype=np.uint64))
    sketch = GroupSketch.of(keys, np.ones(len(keys)))
    assert len(sketch.keys) == 4000
    assert sketch.count == pytest.approx(100_000, rel=4 / 4000**0.5)
    edges = sketch.edges(np.array([sketch.count // 4] * 4 + [sketch.count % 4]))
    assert np.bincount(np.searchsorted(edges, keys))[:4] == pytest.approx(25_000, rel=0.03)
