"""--scale-from."""

import json

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from tests.support import brute_force_mmd, refusal, write_parquet


@pytest.mark.parametrize("scale", ["standard", "quantile", "none"])
def test_the_kernel_is_the_same_in_every_run(here, rng, scale):
    simulator, good, bad = (
        write_parquet(name, rng.normal(0, [width, 5], (900, 2)))
        for name, width in (("simulator", 1), ("good", 1.5), ("bad", 30))
    )
    options = {"scale_from": simulator, "scale": scale, "pool": 500, "where": "c1 > -4"}
    results = [
        two_sample_test(*pair, **options)
        for pair in ((simulator, good), (bad, simulator), (good, bad))
    ]
    assert len({result.bandwidth for result in results}) == 1
    assert [result.calibration for result in results] == ["asymptotic", "asymptotic", "exact"]
    assert results[0].mmd2 < results[1].mmd2
    assert "level is approximate" in repr(results[0])


def test_the_statistic_is_the_mmd_in_the_references_units(rng):
    x, y, reference = rng.normal(size=(3, 50, 2)) * [[[1, 1]], [[1, 2]], [[3, 0.5]]]
    result, scale = two_sample_test(x, y, scale_from=reference), reference.std(axis=0)
    expected = brute_force_mmd(x / scale, y / scale, result.bandwidth, scale="none")
    assert result.statistic == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(("rows", "is_x", "warns"), [(50, 1, 1), (200, 1, 0), (50, 0, 0)])
def test_a_small_reference_that_is_also_tested_is_warned_of(rng, rows, is_x, warns):
    x, y, other = rng.normal(size=(3, rows, 3))
    result = two_sample_test(x, y, scale_from=x if is_x else other)
    assert [warning["code"] for warning in result.warnings] == ["small_reference"] * warns


def test_in_a_job_array_and_in_power(cli, rng):
    for name in "xyr":
        np.savetxt(name, rng.normal(size=(300, 2)))
    cli("plan", "x", "y", "--scale-from", "r", "--shards", 1, "--work-dir", "d")
    cli("accumulate", "d", "--shard", 0)
    assert json.loads(cli("combine", "d", "--json").stdout)["scale_from"] == "r"
    assert "is an input" in cli("test", "x", "y", "--scale-from", "r", "-o", "r", status=2).stderr
    np.savetxt("r", np.column_stack([np.arange(9), np.ones(9)]))
    assert "r: changed" in cli("combine", "d", status=2).stderr
    assert "no scale for c1" in cli("power", "x", "--size", 9, "--scale-from", "r", status=2).stderr
    assert "nothing to fix" in refusal(
        two_sample_test, "x", "y", scale_from="r", scale="none", bandwidth=1
    )
