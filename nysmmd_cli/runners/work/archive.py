"""Checksummed .npz files that hold the passes' own types as JSON and arrays, and no pickles.

The words below and the names of the records' fields are part of the stored format; a class may
move or be renamed. A new field needs a default, and any other change a migration.
"""

import hashlib
import json
import math
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.inputs.prepared import Inputs, Nuisance
from nysmmd_cli.inputs.rows.blending import Blend
from nysmmd_cli.inputs.rows.codings import Filled, Words
from nysmmd_cli.inputs.rows.recipe import Formula, Recipe
from nysmmd_cli.inputs.rows.selection import Selection
from nysmmd_cli.inputs.rows.source import Source
from nysmmd_cli.inputs.rows.thinning import Thinning
from nysmmd_cli.inputs.usable_rows import UsableRows
from nysmmd_cli.passes.accumulate import Job, Tally
from nysmmd_cli.passes.monitor.reference import GoodRuns
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.passes.scaling import Scaling
from nysmmd_cli.passes.survey import Surveying
from nysmmd_cli.result.p_value import PValue
from nysmmd_cli.result.regions import Distances, Finding, Region, ScanResult
from nysmmd_cli.runners.work.migrations import MIGRATIONS, typed_sums
from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.basics.normal_scores import NormalScores
from nysmmd_cli.stats.basics.sums import BinSums, KernelSums, Sums
from nysmmd_cli.stats.kernel.features import Fourier, Nystrom
from nysmmd_cli.stats.monitor.sums import Grid, RunSums
from nysmmd_cli.stats.nuisances.morph import VariedMeans
from nysmmd_cli.stats.nuisances.posterior import Posterior
from nysmmd_cli.stats.nuisances.row_fit import RowFit
from nysmmd_cli.stats.nulls.bins import BinPermutations
from nysmmd_cli.stats.nulls.exact import ExactPermutations
from nysmmd_cli.stats.nulls.groups import GroupPermutations
from nysmmd_cli.stats.nulls.multipliers import MultiplierBootstrap
from nysmmd_cli.stats.nulls.rows import RowPermutations
from nysmmd_cli.stats.precision.lattices import Lattice
from nysmmd_cli.stats.precision.rounding import Precision, Rounding
from nysmmd_cli.stats.scan.cells.layout import Layout, Whitening
from nysmmd_cli.stats.scan.cells.relations import Relation
from nysmmd_cli.stats.scan.sums import ScanBins
from nysmmd_cli.stats.summaries.extremes import Extremes
from nysmmd_cli.stats.summaries.groups import GroupCount, GroupSketch
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.stats.summaries.pool import Pool
from nysmmd_cli.stats.summaries.stretch import Stretch
from nysmmd_cli.stats.summaries.summary import Summary, Survey
from nysmmd_cli.stats.summaries.weights import WeightSums
from nysmmd_cli.support.files import replacing
from nysmmd_cli.tables.formats import Location

_RECORDS: dict[str, Any] = {
    "Settings": Settings,
    "Inputs": Inputs,
    "Nuisance": Nuisance,
    "Source": Source,
    "Location": Location,
    "Selection": Selection,
    "Recipe": Recipe,
    "Formula": Formula,
    "Survey": Survey,
    "Surveying": Surveying,
    "Summary": Summary,
    "Moments": Moments,
    "Pool": Pool,
    "Plan": Plan,
    "Job": Job,
    "Pooled": UsableRows,
    "Scaling": Scaling,
    "WeightSums": WeightSums,
    "Nystrom": Nystrom,
    "Fourier": Fourier,
    "Tally": Tally,
    "RowPermutations": RowPermutations,
    "BinPermutations": BinPermutations,
    "ExactPermutations": ExactPermutations,
    "MultiplierBootstrap": MultiplierBootstrap,
    "ScanSums": ScanBins,
    "ScanLayout": Layout,
    "Relation": Relation,
    "Whitening": Whitening,
    "NormalScores": NormalScores,
    "KernelSums": KernelSums,
    "BinSums": BinSums,
    "VariedMeans": VariedMeans,
    "ScanResult": ScanResult,
    "Finding": Finding,
    "Region": Region,
    "Distances": Distances,
    "PValue": PValue,
    "GoodRuns": GoodRuns,
    "RunGrid": Grid,
    "RunSums": RunSums,
    "Blend": Blend,
    "RowFit": RowFit,
    "Posterior": Posterior,
    "Words": Words,
    "Filled": Filled,
    "Extremes": Extremes,
    "Lattice": Lattice,
    "Precision": Precision,
    "Rounding": Rounding,
    "GroupSketch": GroupSketch,
    "Stretch": Stretch,
    "Thinning": Thinning,
    "GroupCount": GroupCount,
    "GroupPermutations": GroupPermutations,
}
_WORDS = {record: word for word, record in _RECORDS.items()}
_CONTENT = "content.json"
_DIGEST_BYTES = 64
_FIRST_NAME_AT = 30  # in any zip file


class Damaged(Exception):
    def __init__(self, *, is_intact: bool = False) -> None:
        self.is_intact = is_intact  # its checksum holds, so only its content is not understood


def starts_as_archive(file: IO[bytes]) -> bool:
    return file.read(_FIRST_NAME_AT + len(_CONTENT))[_FIRST_NAME_AT:] == _CONTENT.encode()


def write_archive(
    path: Path, content: Any, extra: Iterable[tuple[str, Sums | Floats]] = ()
) -> None:
    """`extra` arrays are written one at a time, as they come."""
    arrays: dict[str, Any] = {}
    text = json.dumps(_encoded(content, arrays), allow_nan=False)
    with replacing(path) as partial, partial.open("w+b") as file:
        with zipfile.ZipFile(file, "w") as archive:
            archive.comment = bytes(_DIGEST_BYTES)
            archive.writestr(zipfile.ZipInfo(_CONTENT), text)
            for members in (arrays.items(), _flattened(extra)):
                for name, array in members:
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, array, allow_pickle=False)
        file.write(_digest(file))


def fingerprint(content: Any) -> str:
    """The same for contents that would be stored alike."""
    arrays: dict[str, Any] = {}
    digest = hashlib.sha256(json.dumps(_encoded(content, arrays), sort_keys=True).encode())
    for array in arrays.values():
        digest.update(array.tobytes())
    return digest.hexdigest()


def _flattened(extra: Iterable[tuple[str, Sums | Floats]]) -> Iterator[tuple[str, Any]]:
    for name, sums in extra:
        if isinstance(sums, BinSums):
            yield from ((f"{name}/{key}", array) for key, array in sums.arrays().items())
        else:
            yield name, sums.table if isinstance(sums, KernelSums) else sums


def _digest(file: IO[bytes]) -> bytes:
    """The SHA-256 of all but the file's last bytes, which hold it; reading stops just before."""
    remaining, digest = file.seek(0, 2) - _DIGEST_BYTES, hashlib.sha256()
    file.seek(0)
    while remaining > 0 and (data := file.read(min(remaining, 2**20))):
        digest.update(data)
        remaining -= len(data)
    return digest.hexdigest().encode()


def read_archive(path: Path) -> tuple[Any, str]:
    """The content, and the checksum that it was verified against."""
    try:
        with path.open("rb") as file:
            if (digest := _digest(file)) != file.read():
                raise Damaged
            with zipfile.ZipFile(file) as archive:
                return _decoded(json.loads(archive.read(_CONTENT)), archive), digest.decode()
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError) as error:
        raise Damaged(is_intact=True) from error


def read_sums(path: Path, name: str) -> Sums:
    return typed_sums(read_extra(path, name))


def read_extra(path: Path, name: str) -> Any:
    with zipfile.ZipFile(path) as archive:
        stems = (member.removesuffix(".npy").partition("/") for member in archive.namelist())
        keys = [key for stem, _, key in stems if stem == name and key]
        return {key: _array(archive, f"{name}/{key}") for key in keys} or _array(archive, name)


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(f"{name}.npy") as member:
        return np.lib.format.read_array(member, allow_pickle=False)


def _encoded(value: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(value, np.ndarray):
        arrays[name := str(len(arrays))] = value
        return {"array": name}
    if is_dataclass(value):
        own = {entry.name: _encoded(getattr(value, entry.name), arrays) for entry in fields(value)}
        return {"type": _WORDS[type(value)], "fields": own}
    if isinstance(value, Mapping):
        return {"map": {key: _encoded(item, arrays) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [_encoded(item, arrays) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    return value.item() if isinstance(value, np.generic) else value


def _decoded(value: Any, archive: zipfile.ZipFile) -> Any:
    match value:
        case list():
            return tuple(_decoded(item, archive) for item in value)
        case {"array": name}:
            return _array(archive, name)
        case {"float": text}:
            return float(text)
        case {"map": items}:
            return {key: _decoded(item, archive) for key, item in items.items()}
        case {"type": name, "fields": items}:
            migrated = MIGRATIONS.get(name, dict)
            return _RECORDS[name](**migrated(_decoded({"map": items}, archive)))
    return value
