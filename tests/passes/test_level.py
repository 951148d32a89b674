"""Short runs of the studies, against gross faults. `make studies` runs them at length."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy import stats

from benchmarks.levels import command
from benchmarks.levels.study import ALPHA, LEVEL_REPEATS, Study
from benchmarks.levels.table import STUDIES
from nysmmd_cli import two_sample_test

# Forty repeats fail at nine rejections, and so catch a level of 0.35. Twelve fail at five.
SHORT_RUNS = {
    "rows/narrow-akrls": 40,
    "bins/sorted-15-to-1": 40,
    "scan/30-rows": 20,
    "weights/tilted": 60,
    "weights/scan-tilted": 12,
    "weights/rare-flag": 25,
    "weights/rare-flag-adaptive": 12,
    "weights/rare-flag-scan": 12,
    "systematics/prior": 20,
    "yields/luminosity-and-tilt": 20,
    "power/adaptive": 6,
    "power/bins-sorted": 4,
    "power/weights": 8,
    "power/weights-sliced": 4,
    "power/yields": 8,
}
# One repeat takes a second or more, and a study or test that is run here has the same draw.
ONLY_AT_LENGTH = {
    "scan/200-columns",
    "scan/tolerance-at-its-edge",
    "systematics/scan-400000-rows",
    "systematics/scan-peak-at-2-sigma",
    "systematics/scan-power-bump",
    "power/25-rows-in-a-million",
    "power/tolerance",
}


@pytest.mark.parametrize("name", [name for name in STUDIES if name not in ONLY_AT_LENGTH])
def test_study(name):
    """The others run once, so that none of them stops working unseen."""
    study, repeats = STUDIES[name], SHORT_RUNS.get(name, 1)
    count = study.count(range(repeats))
    assert study.fault(count, repeats) is None, f"{count} of {repeats}"


def test_every_name_here_is_a_study():
    assert {*SHORT_RUNS, *ONLY_AT_LENGTH} <= set(STUDIES)


def test_a_whole_study_tells_a_level_of_five_percent_from_seven():
    study = Study(bool, ALPHA, ALPHA)
    passing = [count for count in range(100, 350) if not study.fault(count, LEVEL_REPEATS)]
    assert stats.binom.pmf(passing, LEVEL_REPEATS, 0.05).sum() > 0.999
    assert stats.binom.pmf(passing, LEVEL_REPEATS, 0.07).sum() < 0.025


def test_the_command_fails_when_a_level_is_too_high(monkeypatch, capsys):
    studies = {
        "a/right": Study(lambda seed: seed % 20 == 0, ALPHA, ALPHA, 1010),
        "b/doubled": Study(lambda seed: seed % 10 == 0, ALPHA, ALPHA, 1010),
    }
    monkeypatch.setattr(command, "STUDIES", studies)
    monkeypatch.setattr(command, "ProcessPoolExecutor", lambda *_: ThreadPoolExecutor(1))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    assert (command.main(["a"]), command.main([])) == (0, 1)
    assert "| b/doubled | 1010 | 0.1000 | 0.05 to 0.05 | too high |" in capsys.readouterr().out


@pytest.mark.parametrize("stray", [[1e6], [-999] * 20])
def test_normal_scores_see_a_shift_beside_strays(rng, stray):
    x, y = rng.normal(size=(2, 400, 3))
    y[:, 0] += 0.5
    x[: len(stray), 0] = y[: len(stray), 0] = stray
    assert two_sample_test(x, y, scale="quantile", landmarks=32).p_value == 0.005
    assert not two_sample_test(x, y, landmarks=32).reject
