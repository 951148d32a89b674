"""Markov chains as Stan and GetDist's samplers write them."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.table import SAMPLER_REASON, decoded, reading
from nysmmd_cli.tables.text.dialect import Dialect, Line

_WARMUP_END = re.compile(rb"^#\s*Adaptation terminated", re.MULTILINE)
_ROW = re.compile(rb"^[^#\n]", re.MULTILINE)
_GETDIST_COLUMNS = ("weight", "minuslogpost")  # before the parameters
_PARAMNAMES_BYTES = 2**24

Blocks = Iterable[tuple[int, bytes]]  # each with the number of its first line


def is_stan(dialect: Dialect) -> bool:
    own = [column.name for column in dialect.columns.values() if column.name.endswith("__")]
    return "lp__" in own and len(own) > 1


def stan_dialect(
    dialect: Dialect, head: Sequence[Line], blocks: Blocks, label: str
) -> tuple[Dialect, int]:
    """One that starts after the warm-up, and the number of rows that it passes over."""
    columns = {
        place: replace(column, note=SAMPLER_REASON) if column.name.endswith("__") else column
        for place, column in dialect.columns.items()
    }
    first_line, warmup = _after_warmup(dialect.first_line, *_declared_rows(head), blocks, label)
    return replace(dialect, columns=columns, first_line=first_line), warmup


def _declared_rows(head: Sequence[Line]) -> tuple[int, int]:
    """Of warm-up and of draws, by the settings of CmdStan or of RStan."""
    found = (re.match(r"#\s*(\w+)\s*=\s*(\w{1,18})", line.text) for line in head)
    settings = {match[1]: match[2].lower() for match in found if match}

    def number(*keys: str) -> int:
        return next((int(settings[key]) for key in keys if settings.get(key, "").isdecimal()), 0)

    is_saved = settings.get("save_warmup") in ("1", "true")
    if not is_saved or settings.get("algorithm") == "fixed_param":
        return 0, 0
    thin, warmup = number("thin") or 1, number("num_warmup", "warmup")
    draws = number("num_samples") or number("iter") - warmup
    return -(-warmup // thin), -(-draws // thin)


def _after_warmup(
    first_line: int, warmup: int, draws: int, blocks: Blocks, label: str
) -> tuple[int, int]:
    """Stan's own mark decides. Without it the settings do, unless only the draws are left."""
    rows, last_of_warmup = 0, 0
    for line, block in blocks:
        if (above := first_line - line) > 0:
            *skipped, block = block.split(b"\n", above)
            if any(map(_WARMUP_END.match, skipped)):
                return first_line, 0
            line += len(skipped)
        mark = _WARMUP_END.search(block)
        starts = [
            row.start() for row in _ROW.finditer(block, 0, mark.start() if mark else len(block))
        ]
        if mark:
            return line + block.count(b"\n", 0, mark.start()), rows + len(starts)
        if rows < warmup <= rows + len(starts):
            last_of_warmup = line + block.count(b"\n", 0, starts[warmup - rows - 1])
        rows += len(starts)
    if not warmup or rows == draws:
        return first_line, 0
    if rows <= warmup:
        raise InputError(
            f"{label}: ends after {rows:,} of its {warmup:,} rows of warm-up, so it holds no "
            "draws. Let Stan finish."
        )
    return last_of_warmup + 1, warmup


def paramnames_of(path: str) -> str | None:
    """The file that names the columns of root.txt, root_1.txt or root.1.txt."""
    if not (chain := re.fullmatch(r"(.*)\.txt(\.(gz|bz2|xz|zst))?", path, re.DOTALL)):
        return None
    roots = (chain[1], re.sub(r"([._][0-9]+|_equal_weights)$", "", chain[1]))
    return next(filter(storage.is_file, (f"{root}.paramnames" for root in roots)), None)


def getdist_dialect(dialect: Dialect, path: str) -> Dialect:
    """With the names in .paramnames, if the file has none itself. Positions stay as aliases."""
    is_bare = all(column.name == f"c{place}" for place, column in dialect.columns.items())
    if not is_bare or (source := paramnames_of(path)) is None:
        return dialect
    with reading(source, "a list of names"), storage.open_bytes(source) as file:
        lines = decoded(file.read(_PARAMNAMES_BYTES)).removeprefix("\ufeff").splitlines()
    words = (line.split()[0] for line in lines if line.strip())
    names = [word.removesuffix("*") for word in words if not word.startswith("#")]  # * is derived
    if len(names) + len(_GETDIST_COLUMNS) != len(dialect.columns):
        doubt = (
            f"{os.path.basename(source)} does not name all the columns after the weight and the "
            "likelihood, or names more, so they are c0, c1, ... by position."
        )
        return replace(dialect, doubts=(*dialect.doubts, doubt))
    names[:0] = [f"c{at}" if name in names else name for at, name in enumerate(_GETDIST_COLUMNS)]
    columns = {
        place: replace(column, name=name, aliases=() if column.name in names else (column.name,))
        for name, (place, column) in zip(names, dialect.columns.items(), strict=True)
    }
    return replace(dialect, columns=columns, doubts=())
