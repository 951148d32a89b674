"""The scan's findings name the fault that is there, and no other."""

import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.api import run_test
from nysmmd_cli.report.text import as_text
from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.support.progress import Progress
from tests.faults import FAULTS, clean, names_it, pair, without_size

QUICK = {"scan": True, "threads": 1, "landmarks": 8, "pool": 4000, "permutations": 99}


@pytest.mark.parametrize("faulty", "XY")
@pytest.mark.parametrize("sizes", [(3000, 3000), (20_000, 400)], ids=["equal", "unequal"])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_named_with_its_direction(rng, fault, sizes, faulty):
    findings = two_sample_test(*pair(rng, sizes, fault, faulty), **QUICK).findings
    significant = [finding for finding in findings if finding["global_p"] < 0.012]
    assert significant
    assert [f["description"] for f in significant if not names_it(f, fault, faulty)] == []


@pytest.mark.parametrize(
    ("sizes", "shift", "named"),
    [
        ((20_000, 2000), [0.5, 0, 0.5, 0], ["c0", "c2"]),
        ((20_000, 2000), [2, 0, 2, 0], ["c0", "c2"]),
        ((2000, 20_000), [1, 1, 0, 0], ["c0", "c1"]),
        ((200_000, 200), [0, 0, 2, 0], ["c2"]),
    ],
)
def test_a_large_shift_is_no_change_of_correlation_or_spread(rng, sizes, shift, named):
    findings = two_sample_test(clean(rng, sizes[0]), clean(rng, sizes[1]) + shift, **QUICK).findings
    words = sorted(without_size(f).replace("offset", "location") for f in findings)
    assert words == [f"the location of {name}, higher in Y" for name in named]


def test_a_bump_is_told_of_beside_a_change_of_width(rng):
    x, y = rng.normal(size=(2, 20_000)) * [[1], [1.2]]
    y[:300] = rng.normal(1, 0.02, 300)
    findings = two_sample_test(x, y, **QUICK).findings
    assert sorted(bool(finding["cut"]) for finding in findings) == [False, True]


def test_columns_that_differ_without_a_rejection_are_explained(rng):
    x, y = np.tile(rng.normal(size=(500, 2)), (2, 1, 1))
    outcome = run_test(x, y, QUICK, Progress())
    assert "narrower search" not in as_text(outcome)
    outcome.description.scan.column_p_values["c1"] = PValue(0.03)
    text = " ".join(as_text(outcome).split())
    assert "No difference in shape was found" in text
    assert "these columns differ: c1 (p = 0.03). That is a narrower search" in text


def test_a_shift_with_a_change_of_width_names_both(rng):
    x, y = rng.normal(size=(2, 10_000))
    findings = two_sample_test(x, 1.2 * y - 0.3, **QUICK).findings
    assert [without_size(f) for f in findings] == [
        "the location and spread of c0, lower and wider in Y"
    ]


def test_a_flag_that_changed_is_no_change_of_correlation(rng):
    x, y = (clean(rng, 10_000, 0.8)[:, :2] + [shift, 0] > 0 for shift in (0, 0.7))
    findings = two_sample_test(x, y, **QUICK).findings
    assert not any("correlation" in finding["description"] for finding in findings)


def test_a_small_shift_of_many_columns_is_not_blamed_on_one(rng):
    x, y = rng.normal(size=(2, 1000, 40))
    y += np.append(0.25, np.full(39, 0.11))
    first = two_sample_test(x, y, **QUICK).findings[0]
    assert first["description"].startswith("the location of several columns")
