"""Names of samples that other programs taught the user, in the terms of `list_sample`."""

import os
import re
import shlex

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.compression import open_decompressed
from nysmmd_cli.tables.recognise.hats import check_no_copies, pixel_pattern
from nysmmd_cli.tables.recognise.refusals import check_not_zarr
from nysmmd_cli.tables.samples import Listing, list_sample
from nysmmd_cli.tables.table import reading
from nysmmd_cli.tables.urls import is_url, plain_path, with_path

_HDU = re.compile(r"\[\s*([\w.-]+)\s*\]")
_REMOTE_HDU = re.compile(r"(.*\.(?:fits?|fts)(?:\.\w+)?)(\[.*\])", re.IGNORECASE)
_VERSIONED_HDU = re.compile(r"\[\s*[\w.-]+\s*,[\w\s,]*\].*")


def plain_spec(spec: str) -> str:
    if is_url(spec.removeprefix("@")):  # asking a server about each of these would be slow
        hdu = _REMOTE_HDU.fullmatch(plain_path(url := spec.removeprefix("@")))
        return with_path(url, _with_hdu(*hdu.groups())) if hdu and url == spec else spec
    path = storage.expanded(spec)
    if storage.is_folder(path):
        check_not_zarr(path)
        return pixel_pattern(path) or _document_pattern(path) or spec
    if "[" in spec and not (storage.exists(path) or storage.matches(path)):
        for bracket in re.finditer(r"\[", spec):
            if _is_fits(file := spec[: bracket.start()]):
                return _with_hdu(file, spec[bracket.start() :])
    return spec


def list_files(specs: list[str]) -> Listing:
    listing = list_sample([plain_spec(spec) for spec in specs])
    check_no_copies(member.path for member in listing.members)
    return listing


def _document_pattern(folder: str) -> str | None:
    """.json and .xml files are notes beside other data, but they are the data where none is.

    Spark calls JSON Lines .json, and archives call a VOTable .xml.
    """
    suffixes = set()
    for inside, folders, files in storage.walk(folder):
        if "_delta_log" in folders or any(
            storage.is_link(os.path.join(inside, f)) for f in folders
        ):
            return None
        folders[:] = [name for name in folders if "=" in name or name[0] not in "._"]
        suffixes |= {os.path.splitext(name)[1] for name in files if name[0] not in "._"} - {".md"}
        if len(suffixes) > 1 or not suffixes <= {".json", ".xml"}:
            return None
    return (
        os.path.join(storage.escaped(folder), "**", f"[!_]*{suffixes.pop()}") if suffixes else None
    )


def _is_fits(spec: str) -> bool:
    path = storage.expanded(spec)
    first = path if storage.exists(path) else min(storage.matches(path), default="")
    if not storage.is_file(first):
        return False
    with reading(first, "a table"), open_decompressed(first) as file:
        return file.read(9) == b"SIMPLE  ="


def _with_hdu(file: str, brackets: str) -> str:
    """CFITSIO's `file.fits[EVENTS]`. Its filters have a language of their own."""
    if hdu := _HDU.fullmatch(brackets):
        return f"{file}:{hdu[1]}"
    if _VERSIONED_HDU.fullmatch(brackets):
        raise InputError(
            f"{file}{brackets}: an HDU is not picked by its version. Give its number, as in "
            f"{shlex.quote(f'{file}:2')}; `nysmmd inspect` lists them."
        )
    hdu = _HDU.match(brackets)
    raise InputError(
        f"{file}{brackets}: CFITSIO's filters are not read. "
        f"Write {shlex.quote(f'{file}:{hdu[1]}' if hdu else file)}, "
        "and choose rows with --where and columns with -c."
    )
