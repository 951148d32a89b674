"""What more rows, and each of the costly options, add to a run."""

from pathlib import Path

from benchmarks.harness import compare, parquet_pair


def growth(folder: Path) -> None:
    files = parquet_pair(folder, 2_000_000)
    compare(
        {
            "2M rows": files,
            "20M rows": parquet_pair(folder, 20_000_000),
            "2M, one thread": [*files, "--threads", 1],
            "2M, `--scan`": [*files, "--scan"],
            "2M, `--adaptive`": [*files, "--adaptive"],
        }
    )


def morphed(folder: Path) -> None:
    weight = "1 + 0.01 * c13"
    weighted = [*parquet_pair(folder, 2_000_000), "--weight-x", weight, "--scan"]
    scales = (
        f"[s{n}]\nup.define = 'c{n} = 1.01 * c{n}'\ndown.define = 'c{n} = 0.99 * c{n}'"
        for n in range(5)
    )
    tilts = (f"[t{n}]\nup.weight = '{weight} + 0.01 * c{n}'" for n in range(5, 10))
    (path := folder / "morphed.toml").write_text("\n".join([*scales, *tilts]))
    compare(
        {"The weighted scan": weighted, "With 10 nuisances": [*weighted, "--systematics", path]}
    )


def variations(folder: Path) -> None:
    weight = "1 + 0.01 * c13"
    weighted = [*parquet_pair(folder, 2_000_000), "--weight-x", weight]
    cases = {"2M × 14, weighted": weighted}
    for count in (10, 20):
        tilts = [f"0.001 * c{n % 14} ** {1 + n // 14}" for n in range(count)]
        tables = (
            f"[v{n}]\nup.weight = '{weight} + {tilt}'\ndown.weight = '{weight} - {tilt}'"
            for n, tilt in enumerate(tilts)
        )
        (file := folder / f"{count}.toml").write_text("\n".join(tables))
        cases[f"With {count} nuisances, each two weights"] = [*weighted, "--systematics", file]
    compare(cases)
