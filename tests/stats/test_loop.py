"""Each form of the inner loop against plain float64 products, and how it is built."""

import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import hatch_build
from nysmmd_cli import two_sample_test
from nysmmd_cli.api import run_test
from nysmmd_cli.report.progress import Log
from nysmmd_cli.runners import slow_loop as note
from nysmmd_cli.stats.kernel.features import Fourier, Nystrom
from nysmmd_cli.stats.kernel.loop import embed, feature_sums
from nysmmd_cli.stats.native import compiled
from nysmmd_cli.stats.native.loop import exponentiate
from tests.support import KERNELS, ROOT, assert_same_result, gram, refusal


def test_the_compiled_loop_is_built_and_chosen(rng, monkeypatch):
    monkeypatch.delenv("NYSMMD_LOOP", raising=False)
    x, y = rng.normal(size=(2, 50))
    assert two_sample_test(x, y).loop == compiled.available()[-1] != "numpy", compiled.library()
    assert two_sample_test(x, y, method="rff").loop == "numpy"
    monkeypatch.setenv("NYSMMD_LOOP", "fortran")
    assert "can be numpy or portable" in refusal(two_sample_test, x, y)


def assert_embeds(rng, feature_map, points, raw):
    observed = rng.normal(size=(7, len(points))).astype(np.float32)
    observed[2] = 0  # leaves a block of four rows, and two more
    labels = (rng.random((29, len(points))) < 0.25).view(np.uint8)
    weights, bins = rng.normal(size=len(points)), np.sort(rng.integers(7, size=len(points)))
    features = np.tile(raw - feature_map.mean, 2)
    found = embed([feature_map] * 2, points, observed, labels, 0.25, weights)
    expected = np.vstack([observed, (labels - 0.25) * weights]) @ features
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-3)
    found = feature_sums([feature_map] * 2, points, bins, 8, weights)
    expected = (np.arange(8)[:, None] == bins) * weights @ features
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-3)


@pytest.mark.usefixtures("each_loop")
@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("rows", "landmarks", "outlier"),
    [(2301, 261, 0), (700, 320, 50), (1, 300, 0), (1025, 1, 900), (1100, 270, 1e5)],
)
def test_nystrom_sums(rng, kernel, rows, landmarks, outlier):
    points, centres = rng.normal(size=(rows, 3)), rng.normal(size=(landmarks, 3))
    centres[-1] += outlier
    points[0] = centres[-1] + 0.5
    feature_map = Nystrom.at(centres, kernel, 1.3).centred_on(centres, rows)
    assert_embeds(rng, feature_map, points, gram(points, centres, 1.3, kernel))


@pytest.mark.usefixtures("each_loop")
@pytest.mark.parametrize("reach", [0, 11, 900])
def test_distances_in_many_columns_keep_their_digits(rng, reach):
    """The C takes them from products, unless a landmark is far out."""
    points, centres = rng.normal(size=(333, 9)), rng.normal(size=(37, 9))
    centres[-1] = np.eye(9)[0] * 3 * reach
    points[:2] = centres[-1] + 0.5, centres[0] * 1e30
    feature_map, raw = Nystrom.at(centres, "gaussian", 3), gram(points, centres, 3)
    assert feature_map.tolerates_products == (reach < 12)
    found = feature_sums([feature_map], points, np.arange(333), 333, order=np.arange(333)[::-1])
    np.testing.assert_allclose(found[::-1], raw, rtol=0, atol=3e-5)
    assert_embeds(rng, feature_map, points, raw)


@pytest.mark.parametrize("offset", [0, 1e6])
def test_fourier_sums(rng, offset):
    points = rng.normal(offset, size=(2301, 3))
    feature_map = Fourier.draw(301, 3, "gaussian", 1.3, rng).centred_on(points, len(points))
    raw = np.cos(points @ feature_map.waves[:-1] + feature_map.waves[-1])
    assert_embeds(rng, feature_map, points, raw)


@pytest.mark.parametrize(
    "options", [{}, {"adaptive": True}, {"weight": "w"}, {"permute": "bins"}, {"scan": True}]
)
def test_the_result_does_not_depend_on_the_loop(rng, monkeypatch, options):
    x, y = ({name: rng.exponential(size=rows) for name in "abcw"} for rows in (5000, 3000))
    results = []
    for form in compiled.available():
        monkeypatch.setenv("NYSMMD_LOOP", form)
        results.append(two_sample_test(x, y, landmarks=70, pool=2000, **options))
        assert results[-1].loop == form
        assert_same_result(results[0], results[-1])


@pytest.mark.usefixtures("each_loop")
def test_exponentials_are_those_of_numpy(rng):
    values = np.append(rng.uniform(-80, 0, 10_001), [0, 1e-9, -700])
    np.testing.assert_allclose(exponentiate(values.copy()), np.exp(values), rtol=5e-16)


def test_shapes_that_do_not_fit_never_reach_the_c(rng):
    feature_map = Nystrom.at(rng.normal(size=(3, 2)), "gaussian", 1)
    with pytest.raises(ValueError, match="do not fit"):
        embed([feature_map], np.ones((9, 2)), np.ones((1, 8)))
    with pytest.raises(ValueError, match="within their number"):
        feature_sums([feature_map], np.ones((9, 2)), np.arange(9), 8)


SANITIZED = """
import ctypes, itertools, os, numpy as np
from nysmmd_cli.stats.native import cells, compiled, moments, subsets
from nysmmd_cli.stats.native.loop import exponentiate
from nysmmd_cli.stats.regions.finder import Candidates
from nysmmd_cli.stats.scan.nulls.permuted import Relabelled
from nysmmd_cli.stats.scan.views.pairs.box import squares
from nysmmd_cli.stats.kernel import loop
from nysmmd_cli.stats.kernel.features import Nystrom

library = ctypes.CDLL("./sanitized.so")
forms = ["numpy", *compiled.FORMS[: library.count_forms()]]
forms += ["avx512"] * hasattr(library, "sum_kernel_avx512")
compiled.library, compiled.available = lambda: library, lambda: forms
rng = np.random.default_rng(0)
for rows, columns, size, count in itertools.product((1, 39, 1031), (1, 7), (1, 17), (0, 4)):
    kernel = rng.choice(["gaussian", "matern52"])
    maps = [Nystrom.at(rng.normal(size=(size, columns)), kernel, 1)]
    points, dense = rng.normal(size=(rows, columns)), rng.normal(size=(count + 1, rows))
    labels, bins = rng.integers(2, size=(count, rows)), np.sort(rng.integers(4, size=rows))
    found = []
    for os.environ["NYSMMD_LOOP"] in forms:
        sums = loop.embed(maps, points, dense, labels, 0.5)
        found.append(np.append(sums, loop.feature_sums(maps, points, bins, 4)))
        assert np.allclose(found[0], found[-1], atol=1e-3)
        assert exponentiate(-points * points).max() <= 1
        found_cells = cells.CellFinder([np.arange(count)] * columns)(points)
        assert subsets.random_subsets(rng, np.arange(min(rows, 9)), rows).sum() <= 36
        counts, ends = np.zeros((4, 25), "u4"), np.searchsorted(bins, range(5))
        turns = [(np.zeros(columns), np.eye(columns))] * 2
        axes = moments.Axes(turns, np.ones((columns, 5)), np.eye(columns), np.arange(columns), 9)
        means = moments.add_moments(axes, points, found_cells, ends, dense[0]).means
        assert np.allclose(means.sum(axis=0)[:columns], dense[0] @ points)
        cells.count_cells(found_cells, [cells.Grid(0, 0, 0, 4)], ends, None, counts)
        contrast = Relabelled(rng.integers(2, size=(size, 4)), np.diff(ends), rows / 2)
        boxes = Candidates((5, 5), (squares(1, 5), squares(5, 5)))
        assert contrast.strongest(counts, boxes, np.ones(26)).z.min() >= 0
print("clean")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="preloads GCC's run-time library")
def test_odd_shapes_under_the_sanitizers(here):
    """The widths of AVX-512 are compiled for any CPU, so that they are tested on all."""
    flags = (
        "-O0 -shared -fPIC -fsanitize=address,undefined -fno-sanitize-recover=all -DEMULATE_AVX512"
    )
    sources = (ROOT / hatch_build.FOLDER).glob("*.c")
    subprocess.run(
        ["gcc", *flags.split(), "-Wno-psabi", *sources, "-o", "sanitized.so", "-lm"], check=True
    )
    runtime = subprocess.check_output(["gcc", "-print-file-name=libasan.so"], text=True).strip()
    environment = os.environ | {"LD_PRELOAD": runtime, "ASAN_OPTIONS": "detect_leaks=0"}
    run = subprocess.run(
        [sys.executable, "-c", SANITIZED], env=environment, capture_output=True, text=True
    )
    assert run.stdout == "clean\n", run.stderr[-2000:]


def test_without_a_compiler_a_wheel_is_built_and_says_why(here):
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", here]
    subprocess.run(command, cwd=ROOT, env=os.environ | {"CC": "absent-cc"}, check=True)
    with zipfile.ZipFile(next(here.glob("*-py3-none-any.whl"))) as wheel:
        assert b"no C compiler" in wheel.read(f"{hatch_build.FOLDER}/loop-unbuilt.txt")
        assert not any(name.endswith(".so") for name in wheel.namelist())


def test_a_long_run_says_once_that_it_is_on_the_slow_path(rng, monkeypatch, capsys):
    monkeypatch.delenv("NYSMMD_LOOP", raising=False)
    monkeypatch.setattr(compiled, "library", lambda: "it was never built")
    monkeypatch.setattr(note, "_LONG_RUN", 1000)
    result = run_test(*rng.normal(size=(2, 100)), {"permutations": 5000}, Log())
    assert (result.method.loop, capsys.readouterr().err.count("never built")) == ("numpy", 1)
