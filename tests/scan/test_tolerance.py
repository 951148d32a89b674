"""--tolerance."""

import numpy as np
import pytest
from scipy import stats

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.scan.nulls.permuted import Relabelled
from tests.support import refusal

QUICK = {"threads": 1, "permutations": 39, "pool": 2000, "columns": "a"}
ROWS = 40_000


def off_by(rng, share, factor):
    """Uniform rows, of which Y has more below `share`, and so fewer above."""
    x, y = rng.random((2, ROWS))
    y = np.interp(y, [0, share * factor, 1], [0, share, 1])
    return [{"a": own, "w": rng.uniform(1, 2, ROWS), "g": np.arange(ROWS) // 2} for own in (x, y)]


@pytest.mark.parametrize("options", [{}, {"weight": "w"}, {"group_by": "g"}], ids=str)
def test_only_a_difference_beyond_it_is_rejected(rng, options):
    within, beyond = off_by(rng, 0.5, 1.1), off_by(rng, 0.1, 1.35)
    assert two_sample_test(*within, scan=True, landmarks=4, **QUICK, **options).reject
    passed, failed = (
        two_sample_test(*own, tolerance="10%", **QUICK, **options) for own in (within, beyond)
    )
    assert (passed.reject, failed.reject) == (False, True)
    assert (failed.tolerance, failed.scan, failed.calibration) == (0.1, True, "asymptotic")
    assert failed.findings[0]["bounds"]["a"][1] == pytest.approx(0.1, abs=0.03)
    assert set(failed.views) <= {"window", "tail", "cluster"}
    assert "by more than 10% somewhere" in repr(failed)
    assert "No place was found" in repr(passed)


@pytest.mark.parametrize(("in_y", "at_edge"), [(1100, 0), (900, 0), (1000, 0), (1400, 1), (700, 1)])
def test_the_observed_count_is_judged_from_the_nearer_edge(in_y, at_edge):
    cells = np.array([[3000, 297_000], [in_y, 100_000 - in_y]])
    contrast = Relabelled(np.array([[0, 1], [0, 1]], bool), cells.sum(axis=1), 100_000, 0.1)
    (observed,), (drawn,) = contrast.deviances(cells, Candidates.along(2, np.array([[0, 1]])))
    odds = (1.1 if in_y > 1000 else 0.9) / 3
    oracle = stats.binom.logpmf(in_y, 3000 + in_y, [in_y / (3000 + in_y), odds / (1 + odds)])
    assert observed == pytest.approx(at_edge * -2 * np.diff(oracle)[0], rel=0.08, abs=1e-2)
    assert (drawn > observed + 1) == (in_y != 1000)


@pytest.mark.parametrize(("in_y", "factor"), [(50, 1.8), (0, 0.2), (1, 0.2)])
def test_a_wide_one_has_the_noise_of_the_count_at_its_edge(in_y, factor):
    cells = np.array([[2000, 9_998_000], [in_y, 100_000 - in_y]])
    contrast = Relabelled(np.array([[0, 1]], bool), cells.sum(axis=1), 100_000, 0.8)
    ((observed,),) = contrast.deviances(cells, Candidates.along(2, np.array([[0, 1]])))
    shares = [in_y / (2000 + in_y), factor / (100 + factor)]
    best, at_edge = stats.binom.logpmf(in_y, 2000 + in_y, shares)
    assert observed == pytest.approx(2 * (best - at_edge), rel=1e-3)


@pytest.mark.parametrize("given", ["5", "100%", "-1%", "five", 0, float("nan")])
def test_it_is_a_share(given):
    assert "give a share below 100%" in refusal(two_sample_test, "x", "y", tolerance=given)
