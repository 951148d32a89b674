"""HATS catalogues: Parquet files, one for each pixel of the sky, among files that are no rows."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.table import Column, decoded

INDEX_REASON = "a HATS catalogue's index of the sky; name it in -c to test it"

_INDEX = re.compile(r"_healpix_\d+|_hipscat_index|(margin_)?(Norder|Dir|Npix)")
_PIXEL = re.compile(r"(.*?)(?:dataset/)?Norder=\d+/Dir=\d+/Npix=\d+[^/]*(?:/.*)?", re.DOTALL)
_COPIES = ("margin", "index")  # the types of catalogue that repeat another's rows


def _properties(folder: str, *names: str) -> dict[str, str]:
    for name in names:
        try:
            with storage.open_bytes(os.path.join(folder, name)) as file:
                lines = decoded(file.read()).splitlines()
        except OSError:
            continue
        pairs = (re.fullmatch(r"\s*(\w+)\s*[=:]\s*(.*?)\s*", line) for line in lines)
        return {pair[1]: re.sub(r"\\(\W)", r"\1", pair[2]) for pair in pairs if pair}
    return {}


def _catalogue_type(folder: str) -> str | None:
    return _properties(folder, "hats.properties", "properties").get("dataproduct_type")


def pixel_pattern(folder: str) -> str | None:
    """A glob for the rows of a catalogue, or of a collection's main one. None for other folders."""
    if collection := _properties(folder, "collection.properties"):
        main = collection.get("hats_primary_table_url", "")
        name = os.path.basename(main.rstrip("/"))
        if not name or not _catalogue_type(os.path.join(folder, name)):
            raise InputError(
                f"{folder}: is a HATS collection whose main catalogue, {main!r}, is not in it. "
                "Name the catalogue's own folder."
            )
        folder = os.path.join(folder, name)
    if not _catalogue_type(folder):
        # Its folder of data, or a catalogue of HiPSCat, as the format was first called.
        is_data = os.path.basename(storage.absolute(folder)) == "dataset"
        is_data = is_data and bool(_catalogue_type(os.path.join(folder, os.pardir)))
        if not (is_data or storage.exists(os.path.join(folder, "catalog_info.json"))):
            return None
    for data in (os.path.join(folder, "dataset"), folder):
        if storage.matches(pattern := os.path.join(storage.escaped(data), "Norder=*")):
            return pattern
    return None


def check_no_copies(paths: Iterable[str]) -> None:
    """A glob, a list or a folder further up can take in rows that a catalogue keeps twice."""
    pixels = {path: _PIXEL.fullmatch(path) for path in paths}
    types = {folder: _catalogue_type(folder) for folder in {p[1] for p in pixels.values() if p}}
    mains = [folder for folder, kind in types.items() if kind and kind not in _COPIES]
    if not mains:
        return
    copies = [folder for folder, kind in types.items() if kind in _COPIES]
    inside = tuple(folder or "dataset/" for folder in mains)
    copies += [path for path, pixel in pixels.items() if not pixel and path.startswith(inside)]
    if copies:
        main = min(mains) or "."
        raise InputError(
            f"{min(copies)}: belongs to the HATS catalogue {main}, but is not a part of its rows. "
            "Name the catalogue's folder, or its collection's, which leaves such files out."
        )


def with_index_noted(columns: Sequence[Column], path: str) -> Sequence[Column]:
    if not _PIXEL.fullmatch(path):
        return columns
    return [replace(c, note=INDEX_REASON) if _INDEX.fullmatch(c.name) else c for c in columns]
