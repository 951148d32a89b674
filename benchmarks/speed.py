"""Speed and memory of the whole process, as ratios within one run."""

import compileall
import sys
from pathlib import Path

import nysmmd_cli
from benchmarks.harness import data_folder, parquet_pair
from benchmarks.timing import machine, monitoring, options, peers, readers, released, remote, scale


def data(folder: Path) -> None:
    """Write the default parts' files ahead of time, for $BENCH_DATA to keep."""
    for rows in (200_000, 524_288, 2_000_000, 4_000_000, 20_000_000):
        parquet_pair(folder, rows)
    parquet_pair(folder, 40_000, 400)
    scale.pieces_of_x(folder)
    for shape in (monitoring.NEW_RUN, *monitoring.REFERENCES):
        monitoring.runs_file(folder, *shape)


# The tables of docs/performance.md.
DEFAULT_PARTS = (
    peers.peer,
    released.scan,
    scale.small_files,
    options.growth,
    options.morphed,
    monitoring.monitor,
    remote.remote,
    machine.loops,
)
OTHER_PARTS = (
    data,
    machine.stages,
    options.variations,
    readers.readers,
    readers.wide,
    scale.clusters,
)


def main(names: list[str]) -> None:
    parts = {part.__name__: part for part in (*DEFAULT_PARTS, *OTHER_PARTS)}
    if unknown := set(names) - set(parts):
        sys.exit(f"No part {', '.join(unknown)}. There are: {', '.join(parts)}.")
    compileall.compile_dir(Path(nysmmd_cli.__file__).parent, quiet=1)  # as an installation does
    with data_folder() as folder:
        for part in [parts[name] for name in names] or DEFAULT_PARTS:
            print(f"## {part.__name__}\n", flush=True)
            part(folder)


if __name__ == "__main__":
    main(sys.argv[1:])
