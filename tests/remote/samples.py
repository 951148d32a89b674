"""One table in every format, and a quick test of it."""

import gzip
import json

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet as pq

QUICK = ["--landmarks", 8, "--permutations", 19, "--pool", 100, "--threads", 2, "--json"]


def columns(seed, rows=300, count=3):
    values = np.random.default_rng(seed).standard_normal((count, rows), np.float32)
    return {f"c{index}": column for index, column in enumerate(values)}


def parquet(path, table):
    pq.write_table(pa.table(table), path, row_group_size=len(table["c0"]) // 3)


def hdf5(path, table, **options):
    with h5py.File(path, "w") as file:
        for name, values in table.items():
            file.create_dataset(name, data=values, **options)


def root(path, table, maker="mktree"):
    import uproot

    with uproot.recreate(path, compression=uproot.ZLIB(1)) as file:
        tree = getattr(file, maker)("events", {name: v.dtype for name, v in table.items()})
        for part in np.array_split(np.arange(len(table["c0"])), 3):
            tree.extend({name: values[part] for name, values in table.items()})


def astropy(path, table, format):
    from astropy.table import Table

    Table(table).write(path, format=format)


def csv(path, table, codec=None):
    with pa.output_stream(path, compression=codec) as file:
        pyarrow.csv.write_csv(pa.table(table), file)


def json_lines(path, table):
    path.write_text("".join(json.dumps(row) + "\n" for row in pa.table(table).to_pylist()))


def gzipped_parquet(path, table):
    parquet(path, table)
    path.write_bytes(gzip.compress(path.read_bytes()))


IN_PART = {
    "parquet": parquet,
    "h5": hdf5,
    "chunked.h5": lambda path, table: hdf5(path, table, chunks=(len(table["c0"]) // 10,)),
    "root": root,
    "rntuple.root": lambda path, table: root(path, table, "mkrntuple"),
}
WHOLE = {
    "csv": csv,
    "csv.gz": lambda path, table: csv(path, table, "gzip"),
    "jsonl": json_lines,
    "parquet.gz": gzipped_parquet,
    "feather": lambda path, table: pyarrow.feather.write_feather(pa.table(table), path),
    "npy": lambda path, table: np.save(path, np.column_stack(list(table.values()))),
    "npz": lambda path, table: np.savez(path, **table),
    "fits": lambda path, table: astropy(path, table, "fits"),
    "vot": lambda path, table: astropy(path, table, "votable"),
}
WRITERS = IN_PART | WHOLE


def write_pair(folder, suffix, **shape):
    paths = [folder / f"{name}.{suffix}" for name in "xy"]
    for seed, path in enumerate(paths):
        WRITERS[suffix](path, columns(seed, **shape))
    return paths


def figures(cli, *arguments):
    """What must not depend on where the files lie."""
    result = json.loads(cli("test", *arguments, *QUICK).stdout)
    keys = ("n_x", "n_y", "columns", "statistic", "threshold", "p_value", "bandwidth")
    return {key: result[key] for key in keys} | {"warnings": len(result["warnings"])}


def error_line(cli, *arguments):
    outcome = cli("test", *arguments, *QUICK, status=2)
    assert not outcome.stdout
    (line,) = outcome.stderr.splitlines()
    return line
