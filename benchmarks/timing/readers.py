"""Each reader's rate and memory. A tiny test keeps the statistics out of the way."""

from collections.abc import Callable, Iterator
from pathlib import Path
from statistics import median

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.harness import ROUNDS, as_table, gaussian_blocks, nysmmd_test, print_table, spread

COLUMNS = 4
TINY = ("--landmarks", 4, "--permutations", 19, "--pool", 1000)
Blocks = Iterator[np.ndarray]


def parquet(path: Path, blocks: Blocks, group_rows: int | None = None) -> None:
    pq.write_table(pa.concat_tables(map(as_table, blocks)), path, row_group_size=group_rows)


def hdf5(path: Path, blocks: Blocks, layout: str, **options: object) -> None:
    rows = np.ascontiguousarray(np.concatenate(list(blocks)))
    names = [f"c{index}" for index in range(COLUMNS)]
    datasets = {
        "matrix": {"rows": rows},
        "compound": {"rows": rows.view([(name, "f4") for name in names])[:, 0]},
        "columns": dict(zip(names, rows.T, strict=True)),
    }
    with h5py.File(path, "w") as file:
        for name, data in datasets[layout].items():
            file.create_dataset(name, data=data, **options)


def text(path: Path, blocks: Blocks, delimiter: str = ",", codec: str | None = None) -> None:
    with pa.output_stream(path, compression=codec) as file:
        for index, block in enumerate(blocks):
            options = pyarrow.csv.WriteOptions(include_header=not index, delimiter=delimiter)
            pyarrow.csv.write_csv(as_table(block), file, options)


def root(path: Path, blocks: Blocks, maker: str) -> None:
    import uproot

    with uproot.recreate(path, compression=uproot.LZ4(1)) as file:
        tree = getattr(file, maker)("events", {f"c{i}": np.dtype("f4") for i in range(COLUMNS)})
        for block in blocks:
            for part in np.array_split(block, 8):
                tree.extend({f"c{i}": np.ascontiguousarray(part[:, i]) for i in range(COLUMNS)})


def arrow(path: Path, blocks: Blocks, maker: str, codec: str | None, rows: int) -> None:
    table = pa.concat_tables(map(as_table, blocks)).combine_chunks()
    options = pa.ipc.IpcWriteOptions(compression=codec)
    with getattr(pa.ipc, maker)(str(path), table.schema, options=options) as writer:
        writer.write_table(table, rows)


def npy(path: Path, blocks: Blocks, order: str) -> None:
    with path.open("wb") as file:
        np.save(file, np.asarray(np.concatenate(list(blocks)), order=order))


def npz(path: Path, blocks: Blocks) -> None:
    columns = np.concatenate(list(blocks)).T
    with path.open("wb") as file:
        np.savez_compressed(file, **{f"c{index}": column for index, column in enumerate(columns)})


def fits(path: Path, blocks: Blocks) -> None:
    from astropy.table import Table

    names = [f"c{index}" for index in range(COLUMNS)]
    Table(np.concatenate(list(blocks)), names=names).write(path, format="fits")


WRITERS: dict[str, Callable[[Path, Blocks], None]] = {
    "Parquet": parquet,
    "Parquet, one row group": lambda path, blocks: parquet(path, blocks, 2**25),
    "HDF5 matrix": lambda path, blocks: hdf5(path, blocks, "matrix"),
    "HDF5 compound": lambda path, blocks: hdf5(path, blocks, "compound"),
    "HDF5 columns, LZF": lambda path, blocks: hdf5(path, blocks, "columns", compression="lzf"),
    "CSV": text,
    "CSV, zstd": lambda path, blocks: text(path, blocks, codec="zstd"),
    "Text with blanks": lambda path, blocks: text(path, blocks, " "),
    "ROOT TTree": lambda path, blocks: root(path, blocks, "mktree"),
    "ROOT RNTuple": lambda path, blocks: root(path, blocks, "mkrntuple"),
    "FITS": fits,
    ".npy": lambda path, blocks: npy(path, blocks, "C"),
    ".npy, Fortran order": lambda path, blocks: npy(path, blocks, "F"),
    ".npz columns, compressed": npz,
    "Feather, LZ4": lambda path, blocks: arrow(path, blocks, "new_file", "lz4", 2**16),
    "Arrow file, one batch": lambda path, blocks: arrow(path, blocks, "new_file", None, 2**25),
    "Arrow stream": lambda path, blocks: arrow(path, blocks, "new_stream", None, 2**16),
}


def readers(folder: Path) -> None:
    parquet(other := folder / "few.parquet", gaussian_blocks(1, 1000, COLUMNS))
    table = []
    for name, write in WRITERS.items():
        runs = []
        for rows in (2_000_000, 20_000_000):
            write(path := folder / "table", gaussian_blocks(0, rows, COLUMNS))
            runs.append(nysmmd_test(path, other, *TINY))
            path.unlink()
        small, large = runs
        memory = (f"{small.megabytes:.0f}", f"{large.megabytes:.0f}")
        table.append(
            [name, f"{20 / large.seconds:.1f}", *memory, f"{large.megabytes / small.megabytes:.2f}"]
        )
    print_table(["Format", "Million rows/s", "MB at 2M", "MB at 20M", "Ratio"], table)


def wide(folder: Path) -> None:
    rows = np.random.default_rng(0).standard_normal((1500, 100_000), np.float32)
    table = []
    for name in ("Parquet", "HDF5 columns"):
        paths = {width: folder / f"table-{width}" for width in (3, 1500)}
        for width, path in paths.items():
            if name == "Parquet":
                pq.write_table(as_table(rows[:width].T), path, use_dictionary=False)
            else:
                with h5py.File(path, "w") as file:
                    file.update({f"c{index}": rows[index] for index in range(width)})
        rounds = [
            [nysmmd_test(path, path, "-c", "c0,c1,c2") for path in paths.values()]
            for _ in range(ROUNDS)
        ]
        cells = [
            f"{median(r.seconds for r in runs):.2f} s, {median(r.megabytes for r in runs):.0f} MB"
            for runs in zip(*rounds, strict=True)
        ]
        table.append([name, *cells, spread(many.seconds / few.seconds for few, many in rounds)])
        for path in paths.values():
            path.unlink()
    print_table(["3 columns, 100,000 rows twice", "Of 3", "Of 1,500", "Ratio of times"], table)
