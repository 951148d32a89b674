"""Every study, as group/name. A new null is one line here, and perhaps a function in `draws`."""

from functools import partial
from typing import Any

from benchmarks.levels import chains, draws, events, peaks, runs, stored
from benchmarks.levels.draws import alike
from benchmarks.levels.study import POWER_REPEATS, Study, exact_level, level, power
from benchmarks.problems import correlated

Options = dict[str, Any]

# A level does not depend on the number of landmarks or permutations, and a study's time does.
CHEAP: Options = {"landmarks": 10, "pool": 300, "sampler": "uniform", "permutations": 99}
NARROW: Options = {"landmarks": 15, "pool": 40, "bandwidth": 0.3}
ADAPTIVE: Options = {"adaptive": True, "landmarks": 16, "pool": 100}
BINS: Options = {"permute": "bins", "landmarks": 16, "pool": 200}
SCAN: Options = CHEAP | {"scan": True, "landmarks": 6, "bandwidth": 2, "permutations": 39}
WEIGHTED_SCAN: Options = CHEAP | {"scan": True, "permutations": 39}
WHOLE_POOL: Options = CHEAP | {"pool": 4000, "sampler": "akrls"}
FOURIER: Options = {"method": "rff", "sampler": None}
YIELDS: Options = CHEAP | {"yields": True}

_SMALL = alike("normal", 20, 60, 3)
_SORTED = alike("sorted", 1501, 403)
_TILTED = partial(draws.tilted, tilt=0.5, rows=(500, 1000))
_CANCELLING = partial(draws.cancelling, rows=1000)
_COUNTED = partial(draws.counted, tilt=0.7)

_ROWS = {
    # Landmarks or a scale from one sample, or from the first rows, break the level only here.
    "narrow-akrls": exact_level(_SMALL, sampler="akrls", **NARROW),
    "narrow-uniform": exact_level(_SMALL, sampler="uniform", **NARROW),
    # Sums in float32 break it here, and so does shuffling within each block.
    "many-blocks": exact_level(alike("normal", 6000, 6000, 2), landmarks=100, pool=300),
    # From six columns on, the compiled loop takes distances from products.
    "sorted-8-columns": exact_level(
        partial(draws.sorted_rows, sizes=(3000, 2000), columns=8), landmarks=64, pool=300
    ),
    "sentinels": level(alike("sentinels", 200, 20, 3), landmarks=32),
    "sentinels-unscaled": level(alike("sentinels", 200, 20, 3), landmarks=32, scale="none"),
    "normal-scores": level(alike("rounded", 160, 40, 2), scale="quantile", landmarks=16, pool=100),
    "ties": level(draws.five_flags_in_twelve, least=0),
    "ties-coin": exact_level(draws.five_flags_in_twelve, ties="random"),
    "reference-is-x": level(draws.own_reference, landmarks=12, sampler="uniform"),
    **{
        f"{method}-{kernel}": level(alike("heavy", 25, 55, 2), method=method, kernel=kernel, **own)
        for method, own in dict[str, Options](
            nystrom={"landmarks": 15}, rff={"landmarks": 15}, exact={}
        ).items()
        for kernel in ("gaussian", "laplace", "matern32", "matern52")
    },
}

_BINS = {
    # Bins of consecutive rows, or dealt in turn, ruin the level or the power on sorted files.
    "sorted": exact_level(alike("sorted", 3001, 3500), **BINS),
    "sorted-15-to-1": exact_level(alike("sorted", 6007, 401), **BINS),
    "sorted-fourier": exact_level(alike("sorted", 1601, 1601), method="rff", **BINS),
}

_ADAPTIVE = {
    "20-to-1": level(alike("normal", 300, 15, 3), adaptive=True, landmarks=30),
    "discrete": level(alike("poisson", 60, 60, 3), adaptive=True, landmarks=30),
    "heavy-tails": level(alike("very heavy", 60, 60, 2), adaptive=True, landmarks=30),
    "bins": level(_SORTED, permute="bins", **ADAPTIVE),
    "fourier": level(_SORTED, method="rff", **ADAPTIVE),
    "laplace": level(_SORTED, kernel="laplace", **ADAPTIVE),
    # A ridge magnifies rounding, and the observed labelling must not round worse than others.
    "many-blocks": level(alike("sorted", 5000, 5000), adaptive=True, **CHEAP | {"landmarks": 64}),
    "reference-is-x": level(draws.own_reference, adaptive=True, landmarks=12, sampler="uniform"),
}

_SCAN = {
    # Views, edges or rotations that are chosen after seeing the labels break all of these.
    "events": level(draws.sample_events, **SCAN),
    "sorted": level(partial(draws.sorted_rows, sizes=(1001, 499), columns=2), **SCAN),
    "20-to-1": level(alike("normal", 2800, 140), **SCAN),
    "1-to-100": level(alike("exponential", 60, 6000), **SCAN),
    "discrete": level(draws.mostly_constant, **SCAN),
    "heavy-tails": level(alike("very heavy", 100, 100, 2), **SCAN),
    "sentinels": level(alike("sentinels", 100, 100, 2), **SCAN),
    "30-rows": level(alike("normal", 30, 30, 3), **SCAN),
    "200-columns": level(alike("normal", 30, 30, 200), **SCAN),
    "fourier": level(alike("lognormal", 60, 60), **SCAN | FOURIER),
    "normal-scores": level(alike("lognormal", 60, 60), scale="quantile", ties="random", **SCAN),
    "tolerance-at-its-edge": level(draws.off_by, least=0, tolerance=0.05),
    "tolerance-weighted": level(partial(draws.off_by, weighted=True), least=0, tolerance=0.05),
    "blamed-column": events.blamed_column(**SCAN),
}

_WEIGHTS = {
    # Permuting rows with their weights gives 0.35 on the first.
    "tilted": level(_TILTED, **CHEAP),
    "cancelling": level(_CANCELLING, **CHEAP),
    "adaptive": level(_TILTED, adaptive=True, **CHEAP),
    "fourier": level(_TILTED, **CHEAP | FOURIER),
    "matern32": level(_TILTED, kernel="matern32", **CHEAP),
    "normal-scores": level(_TILTED, scale="quantile", **CHEAP),
    "scan-tilted": level(partial(_TILTED, tilt=0.8), least=0, **WEIGHTED_SCAN),
    "scan-cancelling": level(_CANCELLING, least=0, **WEIGHTED_SCAN),
    "scan-sliced": level(draws.sliced, least=0, **WEIGHTED_SCAN),
    # Without a floor from the pooled rows, a cell that one sample lacks by chance looks certain.
    "rare-flag": level(draws.rare_flag, least=0, **WHOLE_POOL),
    "rare-flag-adaptive": level(draws.rare_flag, least=0, adaptive=True, **WHOLE_POOL),
    "rare-flag-scan": level(draws.rare_flag, least=0, scan=True, **WHOLE_POOL),
}

_JETS = partial(stored.grouped, events=(2000, 2000))
_FEW_JETS = partial(stored.grouped, events=(5000, 500))

_GROUPS = {
    # Permuting the jets of these events gives 0.42, and 1 for the scan.
    "jets": exact_level(_JETS, **CHEAP),
    "adaptive": exact_level(_JETS, adaptive=True, **CHEAP),
    "scan": exact_level(_JETS, **SCAN),
    "scan-10-to-1": exact_level(_FEW_JETS, **SCAN),
    "weights": level(partial(_JETS, weighted=True), **CHEAP),
    "weights-adaptive": level(partial(_JETS, weighted=True), adaptive=True, **CHEAP),
    "weights-fewest": level(partial(_JETS, events=(90, 900), weighted=True), least=0, **CHEAP),
    # Floors that count rows give 1 here.
    "weights-scan-10-to-1": level(partial(_FEW_JETS, weighted=True), least=0, **SCAN),
    "power-of-the-scan": power(partial(_JETS, scale=1.08), 0.75, scan=True),
}

_PRECISION = {
    **{name: level(partial(stored.rounded, storage=name), **SCAN) for name in stored.STORAGES},
    "twice": level(partial(stored.rounded, storage="1-decimal", of_x="2-decimals"), **SCAN),
    "cut": level(partial(stored.rounded, storage="1-decimal"), where="c0 > 25", **SCAN),
}

_MORPHED: Options = {"scan": True, "landmarks": 8, "permutations": 99}

_SYSTEMATICS = {
    "prior": level(draws.pulled, **CHEAP),
    "prior-adaptive": level(draws.pulled, adaptive=True, **CHEAP),
    # Morphing histograms in place of rows gives 0.66 on the first.
    "scan-peak": level(peaks.drawn, least=0, **_MORPHED),
    "scan-peak-at-2-sigma": level(partial(peaks.drawn, truth=(2, 0, 0, 0)), least=0, **_MORPHED),
    "scan-400000-rows": level(partial(peaks.drawn, factor=10), least=0, **_MORPHED),
    "scan-power-bump": power(partial(peaks.drawn, bump=0.007), 0.65, scan=True),
    "scan-power-hole": power(partial(peaks.drawn, hole=True), 0.7, scan=True),
    "small-sample": level(draws.small_sample_as_variation, least=0, **CHEAP),
}

_YIELDS = {
    "constant-weight": level(draws.counted, **YIELDS),
    "varying-weights": level(_COUNTED, **YIELDS),
    "scan": level(_COUNTED, least=0, scan=True, **YIELDS),
    "luminosity": level(partial(draws.uncertain_yield, with_tilt=False), **YIELDS),
    "luminosity-and-tilt": level(partial(draws.uncertain_yield, with_tilt=True), **YIELDS),
}

_MONITOR = {
    # The scan against the pooled good runs flags nearly every one of these. The level is empirical.
    "drifting": Study(partial(runs.is_flagged, fault="none"), 0, 0.07),
    **{
        name: Study(partial(runs.is_flagged, fault=name), 0.95, 1, POWER_REPEATS)
        for name in runs.FAULTS
        if name != "none"
    },
}

_ERRORS = {
    **{
        f"mmd-{permute}-shift-{shift}": events.missed_mmd(
            (900, 500), shift=shift, permute=permute, landmarks=30, sampler="uniform"
        )
        for permute in ("rows", "bins")
        for shift in (0, 0.2, 1)
    },
    "mmd-small-wide-sample": events.missed_mmd(
        (4000, 200), widths=(0.5, 1.2), bandwidth=1, landmarks=60, pool=500, permutations=19
    ),
    "mmd-weighted": events.missed_weighted_mmd(landmarks=24, pool=400),
    "pull-of-a-scale": events.missed_pull(0, **CHEAP | {"landmarks": 40}),
    "pull-of-a-weight": events.missed_pull(1, **CHEAP | {"landmarks": 40}),
}

_JETS = partial(draws.jets_in_lists, events=(600, 200))
_EXPLODED = {
    "kernel": level(_JETS, explode=True, **CHEAP),
    "scan": level(_JETS, explode=True, where="pt > 0.5", **SCAN),
    "weights": level(partial(_JETS, weighted=True), explode=True, weight="w", **CHEAP),
}

_CHAINS = {
    "thinned": chains.thinned_level(chains.autoregressive, **CHEAP),
    "walkers": chains.thinned_level(partial(chains.autoregressive, walkers=32), **CHEAP),
    "repeated": chains.thinned_level(chains.repeated, **CHEAP),
    "repeated-scan": chains.thinned_level(chains.repeated, **SCAN),
    "counted": chains.thinned_level(chains.counted, **CHEAP),
    "warned": chains.warned(partial(chains.autoregressive, rows=2000), 0.95, 1, **CHEAP),
    "ordered-not-warned": chains.warned(chains.ordered_runs, 0, 0.01, **CHEAP),
}

_POWER = {
    # The paper has 0.412 and 0.713. These limits are 0.1 to either side.
    "paper-0.60": power(partial(correlated, rho=0.60), 0.312, 0.512, landmarks=70),
    "paper-0.63": power(partial(correlated, rho=0.63), 0.613, 0.813, landmarks=14),
    "adaptive": power(partial(correlated, rho=0.63, rows=625), 0.75, adaptive=True),
    "tolerance": power(partial(draws.off_by, share=0.1, factor=1.15), 0.9, tolerance=0.05),
    "15-rows-in-a-million": power(
        partial(draws.far_bump, count=15, at=5, width=0.02), 0.9, scan=True
    ),
    "25-rows-in-a-million": power(
        partial(draws.far_bump, count=25, at=5.5, width=0.1), 0.99, scan=True
    ),
    "bins-sorted": power(partial(draws.sorted_rows, sizes=(9001, 2003), shift=0.2), 0.99, **BINS),
    "weights": power(partial(_TILTED, rows=(8000, 1000), shift=0.15), 0.8, landmarks=24, pool=400),
    "weights-sliced": power(partial(draws.sliced, factor=1.5), 0.99, landmarks=24, pool=400),
    "yields": power(partial(draws.counted, tilt=0.5, mean=400), 0.9, **YIELDS),
}

STUDIES: dict[str, Study] = {
    f"{group}/{name}": study
    for group, studies in {
        "rows": _ROWS,
        "bins": _BINS,
        "adaptive": _ADAPTIVE,
        "scan": _SCAN,
        "explode": _EXPLODED,
        "weights": _WEIGHTS,
        "groups": _GROUPS,
        "precision": _PRECISION,
        "systematics": _SYSTEMATICS,
        "yields": _YIELDS,
        "chains": _CHAINS,
        "monitor": _MONITOR,
        "errors": _ERRORS,
        "power": _POWER,
    }.items()
    for name, study in studies.items()
}
