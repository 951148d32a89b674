"""Sixteen more faults in public tables, fixed before any was tried.

Views are designed on the first half. The second is held out, and only reported.
"""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import h5py
import numpy as np
import pyarrow.csv

from benchmarks.faults import ROWS, Draw
from benchmarks.problems import Pair, Rng

Columns = dict[str, np.ndarray]
Fault = Callable[[Columns, Rng], np.ndarray | None]  # changes rows, or says which are lost

_MUONS = [f"{name}{muon}" for muon in "12" for name in ("pt", "eta", "phi", "Q")]
_TABLES = {  # the file, and the columns if not all
    "Z": ("Zmumu_Run2011A.csv", [*_MUONS, "dxy1", "iso1", "dxy2", "iso2"]),
    "φ": ("peakdata4.csv", [*_MUONS, "M"]),
    "ψ(2S)": ("peakdata6.csv", [*_MUONS, "M"]),
    "HIGGS": ("higgs.csv", None),
    "HTRU2": ("HTRU_2.csv", None),
    "LSST": ("test_dc2_validation_9816.hdf5", [*(f"mag_{b}_lsst" for b in "ugrizy"), "redshift"]),
}


@cache
def _table(folder: str, name: str) -> Columns:
    file, names = _TABLES[name]
    path = next(Path(folder).rglob(file))
    if names and path.suffix == ".hdf5":
        with h5py.File(path) as opened:
            return {own: opened["photometry"][own][:].astype(float) for own in names}
    table = pyarrow.csv.read_csv(path)
    return {own: np.array(table[own], float) for own in names or table.column_names[:-1]}


def _drawn(rng: Rng, folder: str, name: str, fault: Fault) -> Pair:
    table = _table(folder, name)
    whole = rng.permutation(np.column_stack(list(table.values())))
    rows = min(ROWS, int(0.48 * len(whole)))
    x, y = whole[:rows], whole[rows:]
    lost = fault(dict(zip(table, y.T, strict=True)), rng)
    return x, (y if lost is None else y[~lost])[:rows]


def _some(values: np.ndarray, rng: Rng, share: float) -> np.ndarray:
    return rng.random(len(values)) < share


def _smeared(y: Columns, rng: Rng, column: str, width: float) -> None:
    y[column] += rng.normal(0, width, len(y[column]))
    if column.startswith("phi"):
        y[column][:] = (y[column] + np.pi) % (2 * np.pi) - np.pi


def _moved(y: Columns, _: Rng, column: str, offset: float) -> None:
    y[column][y[column] < 99] += offset  # 99 stands for no detection


def _flipped(y: Columns, rng: Rng, column: str, share: float) -> None:
    y[column][_some(y[column], rng, share)] *= -1


def _shuffled(y: Columns, rng: Rng, column: str, share: float) -> None:
    some = _some(y[column], rng, share)
    y[column][some] = rng.permutation(y[column][some])


def _unbalanced(y: Columns, _: Rng, factor: float) -> None:
    y["pt1"] *= factor
    y["pt2"] /= factor


def _dead(y: Columns, rng: Rng, columns: tuple[str, str], share: float) -> np.ndarray:
    """The rows nearest to a random one, in the ranks of two columns."""
    ranks = np.array([y[column].argsort().argsort() for column in columns])
    distances = np.abs(ranks - ranks[:, [rng.integers(ranks.shape[1])]]).max(axis=0)
    return distances <= np.quantile(distances, share)


def _hot(y: Columns, rng: Rng, columns: tuple[str, str], share: float) -> None:
    """Some rows move to a random one's place, give or take 3% of the interquartile ranges."""
    some = _some(y[columns[0]], rng, share)
    for values in map(y.__getitem__, columns):
        width = 0.03 * np.ptp(np.percentile(values, [25, 75]))
        values[some] = rng.normal(values[-1], width, some.sum())


def _untagged(y: Columns, _: Rng, beyond: float) -> None:
    y["jet_1_btag"][y["jet_1_eta"] > beyond] = 0


DESIGN = {
    "Z, phi2 smeared by 0.1": partial(_smeared, column="phi2", width=0.1),
    "Z, Q2 wrong in 3%": partial(_flipped, column="Q2", share=0.03),
    "φ, eta2 smeared by 0.02": partial(_smeared, column="eta2", width=0.02),
    "φ, phi1 shuffled in 0.5%": partial(_shuffled, column="phi1", share=0.005),
    "HIGGS, 0.9% dead in jet 1": partial(_dead, columns=("jet_1_eta", "jet_1_phi"), share=0.009),
    "HIGGS, 1% hot in jet 2": partial(_hot, columns=("jet_2_eta", "jet_2_phi"), share=0.01),
    "LSST, r smeared by 0.08": partial(_smeared, column="mag_r_lsst", width=0.08),
    "HTRU2, skewness shuffled in 2%": partial(_shuffled, column="skewness-dmsnr", share=0.02),
}
HELD_OUT = {
    "ψ(2S), phi1 smeared by 0.06": partial(_smeared, column="phi1", width=0.06),
    "ψ(2S), Q1 wrong in 0.7%": partial(_flipped, column="Q1", share=0.007),
    "Z, phi1 shuffled in 8%": partial(_shuffled, column="phi1", share=0.08),
    "Z, 0.8% dead in muon 1": partial(_dead, columns=("eta1", "phi1"), share=0.008),
    "Z, pt1 up and pt2 down by 1%": partial(_unbalanced, factor=1.01),
    "φ, 0.8% hot in muon 2": partial(_hot, columns=("eta2", "phi2"), share=0.008),
    "HIGGS, no b-tag on jet 1 past eta 1.9": partial(_untagged, beyond=1.9),
    "LSST, i moved by 0.015": partial(_moved, column="mag_i_lsst", offset=0.015),
}


def draws(half: dict, folder: str) -> dict[str, Draw]:
    """The tables' files lie in or below `folder`."""
    return {
        name: partial(_drawn, folder=folder, name=name.split(",")[0], fault=fault)
        for name, fault in half.items()
    }
