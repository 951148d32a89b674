"""--scan: what it says that it found, from the call and from the command."""

import json
import shlex

import numpy as np
import pytest
from scipy import stats

from nysmmd_cli import two_sample_test
from tests.support import (
    BKG,
    SIG,
    refusal,
    warning,
    write_parquet,
)

QUICK = {"scan": True, "landmarks": 6, "sampler": "uniform", "bandwidth": 2, "permutations": 39}


def test_with_200_columns_views_are_left_out(rng):
    result = two_sample_test(*rng.normal(size=(2, 30, 200)), **QUICK)
    assert "covariance and pair" in warning(result, "views_left_out")
    assert not {"box", "covariance", "pair"} & set(result.views)


def test_a_dead_patch_is_found_and_named(rng):
    x, y = rng.normal(size=(2, 4000, 3))
    y = y[(y[:, :2] < 0).any(1) | (y[:, :2] > 0.5).any(1)]
    result = two_sample_test(x, y, scan=True, landmarks=16)
    first = result.findings[0]
    assert (first["global_p"], first["columns"]) == (result.p_value, ["c0", "c1"])
    assert result.p_value < 1e-6
    assert "a deficit" in first["description"]
    assert (result.statistic_kind, result.calibration, result.scan) == ("scan", "exact", True)


def test_a_lost_tail_is_found_and_named(rng):
    x, y = rng.normal(size=(2, 4000, 2))
    first = two_sample_test(x, y[y[:, 0] < 2.2], **QUICK).findings[0]
    assert "a deficit of Y where c0 >= 2." in first["description"]


def sentinels(y):
    y[:500, 0] = -999


def shifted(y):
    y[:, 0] += 2


def two_bumps(y):
    y[:500, 0] = np.repeat([-1, 1], 250) + y[:500, 0] / 50


def shift_and_sentinels(y):
    y[:, 0] += 1
    y[:100, 0] = -999


def two_correlations(y):
    y[:, 1:3] = y[:, :1] * [0.5, 0.25] + y[:, 1:3] * np.sqrt([0.75, 0.9375])


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (sentinels, ["excess of Y where c0 < -"]),
        (shifted, ["c0, higher in Y"]),
        (two_bumps, ["excess of Y where -1.0", "excess of Y where 0.9"]),
        (shift_and_sentinels, ["c0, higher in Y", "excess of Y where c0 < -"]),
        (two_correlations, ["correlation of c0 and c1", "correlation of c0 and c2"]),
    ],
)
def test_each_fault_is_told_once_and_no_other_column_is_blamed(rng, spoil, expected):
    x, y = rng.normal(size=(2, 6000, 4))
    spoil(y)
    told = [
        finding["description"]
        for finding in two_sample_test(x, y, scan=True, landmarks=16).findings
    ]
    assert [sum(words in each for each in told) for words in expected] == [1] * len(expected), told
    assert not any("c3" in each for each in told), told


def test_two_faults_are_two_findings_and_their_cuts_select_the_counts(cli, rng):
    x, y = np.round(rng.normal(size=(2, 6000, 3)), 2).astype(np.float32)
    y[:150, 0], y[150:300, 2] = 0.7, rng.normal(-1.5, 0.05, 150)
    files = write_parquet("x", x), write_parquet("y", y)
    command = ("test", *files, "--where", "c1 > -1", "--landmarks", 16)
    findings = json.loads(cli(*command, "--scan", "--json").stdout)["findings"]
    # Chance may add a weaker one, as often as alpha.
    assert [f["columns"] for f in findings if f["global_p"] <= 0.005] == [["c0"], ["c2"]]
    lines = cli(*command, "--scan").stdout.splitlines()
    cuts = [shlex.split(line) for line in lines if line.lstrip().startswith("--where")]
    for cut, finding in zip(cuts, findings, strict=True):
        inside = json.loads(cli("test", *files, *cut, "--landmarks", 2, "--json").stdout)
        assert (inside["n_x"], inside["n_y"]) == (finding["count_x"], finding["count_y"])
        kept = [(rows[:, 1] > -1).sum() for rows in (x, y)]
        table = [
            [inside[n], total - inside[n]] for n, total in zip(("n_x", "n_y"), kept, strict=True)
        ]
        oracle = stats.chi2_contingency(table, correction=False, lambda_="log-likelihood")
        assert finding["local_z"] == pytest.approx(oracle.statistic**0.5)


def test_a_bump_beyond_the_pool_is_found(rng):
    x, y = rng.exponential(size=(2, 200_000))
    y[:25] = rng.normal(15, 0.1, 25)
    result = two_sample_test(x, y, pool=1000, **(QUICK | {"permutations": 199}))
    assert result.reject
    assert result.findings[0]["bounds"]["c0"][0] > 10


@pytest.mark.parametrize(
    "rows",
    [
        np.array([[0.0], [1], [2], [3]]),
        np.arange(5000)[:, None] == [7, 4000],
        np.random.default_rng(0).normal(size=(200, 1)) * [1, 1, 1e-130, 1e130] + [0, 1e9, 0, 0],
    ],
)
def test_degenerate_tables(rows):
    assert two_sample_test(rows, rows, scan=True, pool=50).p_value > 0.5


def test_threads_change_nothing_and_the_printed_command_resolves_three_sigma(cli):
    options = {"columns": "mass,met", "scan": True, "landmarks": 8, "permutations": 600}
    assert two_sample_test(BKG, SIG, threads=1, **options) == two_sample_test(
        BKG, SIG, threads=3, **options
    )
    values = np.random.default_rng(0).normal(
        [[[0]], [[0.13]]], size=(2, 500, 20)
    )  # in no one region
    files = (write_parquet(name, own) for name, own in zip("xy", values, strict=True))
    lines = cli("test", *files, "--scan", "--landmarks", 8).stdout.splitlines()
    assert "--permutations 3500000" in lines[-1]
    assert "z ≥ 3.09σ" in cli(*shlex.split(lines[-3])[1:]).stdout


def test_with_power_and_every_description(cli, here):
    study = cli(
        "power",
        BKG,
        SIG,
        "--size",
        1500,
        "--repeats",
        4,
        "--scan",
        "-c",
        "mass,met",
        "--landmarks",
        8,
        "--json",
    )
    assert json.loads(study.stdout)["results"][0]["power"] >= 0.75
    text = cli(
        "test",
        BKG,
        SIG,
        "-c",
        "mass,met",
        "--landmarks",
        8,
        "--scan",
        "--explain",
        "--plot",
        "p.svg",
        "--scores",
        "s.csv",
    ).stdout
    assert "Findings" in text
    assert "Most discrepant" in text
    assert "an excess of Y where" in (here / "p.svg").read_text()
    assert (
        "may well be noise"
        in cli("test", BKG, BKG, "--scan", "-c", "mass", "--landmarks", 8, "--plot", "p.png").stdout
    )


@pytest.mark.parametrize("options", [{"adaptive": True}, {"permute": "rows"}, {"method": "exact"}])
def test_refusals(options):
    assert "does not go with --scan" in refusal(
        two_sample_test, [1, 2], [3, 4], scan=True, **options
    )


def test_too_many_columns_are_refused():
    assert "at most 1,000" in refusal(two_sample_test, np.eye(1001), np.eye(1001), scan=True)
