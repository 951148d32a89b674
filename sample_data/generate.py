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


if __name__ == "__main__":
    main()
