"""Write the sample files: toy events with two leptons. Run it from any directory.

The background has a falling mass spectrum. The signal sample is the same background, with 4% of
its events from a resonance at 250 GeV that recoils against missing energy.
"""

from pathlib import Path

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

HERE = Path(__file__).parent


def events(rng: np.random.Generator, count: int, signal_share: float) -> dict[str, np.ndarray]:
    is_signal = rng.random(count) < signal_share
    mass = np.where(is_signal, rng.normal(250, 10, count), 60 + rng.exponential(80, count))
    met = np.where(is_signal, rng.normal(85, 10, count), rng.gamma(2.5, 15, count))
    columns = {
        "mass": mass,
        "met": met,
        "lep_pt": 20 + rng.gamma(2, 18, count),
        "lep_eta": 2.5 * (2 * rng.beta(2, 2, count) - 1),
        "lep_phi": rng.uniform(-np.pi, np.pi, count),
    }
    floats = {name: values.astype(np.float32) for name, values in columns.items()}
    return floats | {"n_jets": rng.poisson(1.4, count).astype(np.int32)}


def write_models(rng: np.random.Generator, count: int = 3000) -> None:
    """Two imitations of the signal sample, each with a fault that generative models have."""
    names = list(events(rng, 1, 0))
    unrelated = {name: events(rng, count, 0.04)[name] for name in names}  # a new draw a column
    pq.write_table(pa.table(unrelated), HERE / "model_a.parquet", use_dictionary=False)

    blurred = events(rng, count, 0.04)
    for name in ("mass", "met", "lep_pt"):
        blurred[name] *= rng.lognormal(0, 0.4, count).astype(np.float32)
    pq.write_table(pa.table(blurred), HERE / "model_b.parquet", use_dictionary=False)


def write_releases(rng: np.random.Generator, count: int = 6000) -> None:
    """The same events twice. The new release has lep_pt 30% high in one end of the detector."""
    old = {"event": np.arange(count, dtype=np.int32)} | events(rng, count, 0)
    new = old | {"lep_pt": np.where(old["lep_eta"] > 1, 1.3 * old["lep_pt"], old["lep_pt"])}
    for name, columns in (("old", old), ("new", new)):
        pq.write_table(pa.table(columns), HERE / f"release_{name}.parquet", use_dictionary=False)


def write_chains(rng: np.random.Generator, steps: int = 5000, memory: float = 0.9) -> None:
    """Two Markov chains with one Gaussian posterior. Successive steps correlate by `memory`."""
    for name in "ab":
        chain = rng.normal(size=(steps, 2))
        for step in range(1, steps):
            chain[step] = memory * chain[step - 1] + np.sqrt(1 - memory**2) * chain[step]
        mass, width = ([250, 10] + chain * [0.5, 0.4]).round(3).T
        table = pa.table({"step": np.arange(steps), "mass": mass, "width": width})
        pyarrow.csv.write_csv(table, HERE / f"chain_{name}.csv")


def write_runs(rng: np.random.Generator) -> None:
    """Twenty good runs and three new ones. The scale of met drifts by 4% from run to run."""

    def run(number: int, count: int) -> pa.Table:
        drawn = events(rng, count, 0)
        drawn["met"] *= np.float32(rng.normal(1, 0.04))
        kept = {name: drawn[name].round(2) for name in ("met", "lep_pt", "lep_eta", "lep_phi")}
        return pa.table({"run": np.full(count, number, np.int32)} | kept)

    good = [run(number, int(rng.integers(800, 1600))) for number in range(101, 121)]
    new = [run(number, 1500) for number in (121, 122, 123)]
    eta, phi = new[1]["lep_eta"].to_numpy(), new[1]["lep_phi"].to_numpy()
    new[1] = new[1].filter((eta < 0.5) | (phi < 1.5))  # a dead patch of the detector
    (HERE / "runs").mkdir(exist_ok=True)
    for name, runs in (("good", good), ("today", new)):
        pq.write_table(pa.concat_tables(runs), HERE / f"runs/{name}.parquet")


def main() -> None:
    rng = np.random.default_rng(0)
    pq.write_table(pa.table(events(rng, 20_000, 0)), HERE / "bkg.parquet", use_dictionary=False)
    pq.write_table(pa.table(events(rng, 10_000, 0.04)), HERE / "sig.parquet", use_dictionary=False)

    with h5py.File(HERE / "mc.h5", "w") as file:  # background again, with generator weights
        for name, values in events(rng, 4000, 0).items():
            file[f"events/{name}"] = values
        file["events/weight"] = np.where(rng.random(4000) < 0.1, -1, 1).astype(np.float32)

    parts = [pa.table(events(rng, 1000, label) | {"label": [label] * 1000}) for label in (0, 1)]
    pyarrow.csv.write_csv(pa.concat_tables(parts), HERE / "labelled.csv")

    data = events(rng, 8000, 0)  # for systematics.toml: background, with its scale of met 6% high
    pq.write_table(pa.table(data | {"met": data["met"] * 1.06}), HERE / "data.parquet")

    write_models(rng)
    write_releases(rng)
    write_chains(rng)

    signal = events(rng, 240, 1)  # to add to data.parquet
    pq.write_table(pa.table(signal | {"met": signal["met"] * 1.06}), HERE / "data_signal.parquet")

    write_runs(rng)


if __name__ == "__main__":
    main()
