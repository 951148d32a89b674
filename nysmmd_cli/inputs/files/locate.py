"""Find the files of the samples, and the table in each."""

import os
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import field, replace
from pathlib import Path
from typing import Any

from nysmmd_cli.config.sections.reading import Reading
from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.inputs.files.scratch import Scratch
from nysmmd_cli.inputs.rows.selection import as_number
from nysmmd_cli.support.files import check_not_inputs
from nysmmd_cli.support.records import record
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.arrays import named_arrays
from nysmmd_cli.tables.compression import codec_of
from nysmmd_cli.tables.formats import (
    STREAMED,
    WITH_MATRICES,
    WITH_NAMED_TABLES,
    Location,
    format_of,
    open_table,
    table_names,
    table_to_suggest,
)
from nysmmd_cli.tables.recognise.refusals import check_not_in_zarr
from nysmmd_cli.tables.recognise.specs import list_files, plain_spec
from nysmmd_cli.tables.samples import STDIN, Member
from nysmmd_cli.tables.spool import copy_decompressed, copy_pipe
from nysmmd_cli.tables.text.chains import paramnames_of
from nysmmd_cli.tables.text.hints import TextHints
from nysmmd_cli.tables.urls import is_url, parts, shown


@record
class Located:
    location: Location
    sample: int = 0
    index: int = 0
    keys: dict[str, str | None] = field(default_factory=dict)
    origin: str | None = None  # the user's file; None for a pipe or an array
    digest: str | None = None  # of a pipe's content
    is_copy: bool = False  # the location is a temporary copy


@record
class Samples:
    labels: tuple[str, ...]
    files: list[Located]
    passed_over: list[list[str]]  # what lies beside each sample's data
    collections: list[str]  # the directories and globs, made absolute
    is_one_object: bool = False  # the same data in memory are both samples
    others: list[Located] = field(default_factory=list)  # that the run reads beside these


def locate(
    samples: Sequence[Any],
    reading: Reading,
    outputs: Sequence[str],
    scratch: Scratch,
    name: str = "",
) -> Samples:
    """A `name` marks a sample that is read beside X and Y."""
    specs = [paths_of(sample) for sample in samples]
    listings = {index: list_files(paths) for index, paths in enumerate(specs) if paths}
    members = [member for listing in listings.values() for member in listing.members]
    storage.look_ahead(member.path for member in members)
    pipes = [storage.resolved(member.path) for member in members if member.is_pipe]
    if len(set(pipes)) < len(pipes):
        raise OptionError("A pipe can be read only once. Use --split-by if it holds both samples.")
    named = ["/dev/stdin" if member.path == STDIN else member.path for member in members]
    named += [path for listing in listings.values() for path in listing.lists]
    check_not_inputs(map(Path, outputs), named)

    labels, files = [], []
    for sample, data in enumerate(samples):
        if sample not in listings:
            labels.append(name or "xy"[sample])
            arrays = named_arrays(data, labels[-1])
            files.append(Located(Location(labels[-1], "", "memory", arrays=arrays), sample))
            continue
        listing = listings[sample]
        is_piped = specs[sample] == [STDIN]
        labels.append("standard input" if is_piped else listed(map(shown, specs[sample]), 2))
        for index, member in enumerate(listing.members):
            found = locate_member(member, reading, scratch, f"{name}{sample}-{index}")
            location = with_table(found.location, member)
            files.append(replace(found, location=location, sample=sample, index=index))
    if not name:
        check_reading_applies(reading, [file.location for file in files])
    check_not_inputs(map(Path, outputs), (path for file in files for path in files_behind(file)))
    chains = (file.location.path for file in files if file.location.format == "text")
    check_not_inputs(map(Path, outputs), filter(None, map(paramnames_of, chains)))
    single = {member.label for member in members} | {member.path for member in members}
    plain = (plain_spec(spec) for paths in specs for spec in paths)
    several = [
        s for s in plain if single.isdisjoint((s, shown(s))) and not s.startswith(("@", "-:"))
    ]
    passed_over = [listing.passed_over for listing in listings.values()]
    collections = [storage.anchored(s) for s in several]
    is_one_object = not listings and len(samples) == 2 and samples[0] is samples[1]
    return Samples(tuple(labels), files, passed_over, collections, is_one_object)


def files_behind(file: Located) -> Iterator[str]:
    """The other files that hold its data. Only HDF5 can have any."""
    if file.location.format == "hdf5":
        with open_table(file.location) as table:
            yield from table.backing_files()


def paths_of(sample: Any) -> list[str]:
    """The sample's paths, or none if it is data."""
    items = sample if isinstance(sample, list | tuple) else [sample]
    are_paths = all(isinstance(item, str | os.PathLike) for item in items)
    return [os.fsdecode(item) for item in items] if are_paths else []


def locate_member(member: Member, reading: Reading, scratch: Scratch, tag: str) -> Located:
    path, digest = storage.absolute(member.path), None
    origin = None if member.is_pipe else path
    if member.is_pipe:
        digest = copy_pipe(member, copy := scratch.path(f"{tag}.pipe"))
        path = str(copy)
    check_not_in_zarr(member.path)
    form = format_of(path, member.label)
    if form not in STREAMED and codec_of(path):
        copy_decompressed(path, member.label, copy := scratch.path(f"{tag}.unpacked"))
        path = str(copy)
    if member.table is not None and form not in WITH_NAMED_TABLES:
        raise InputError(f"{member.label}: {form} holds one table. Remove :{member.table}.")
    location = Location(
        member.label,
        path,
        form,
        transpose=reading.transpose,
        by_draw=True,
        version=storage.version(path),
    )
    return Located(location, keys=member.keys, origin=origin, digest=digest, is_copy=path != origin)


def with_table(location: Location, member: Member) -> Location:
    if member.table is not None:
        return replace(location, table=member.table)
    names = table_names(location)
    if not names:
        raise InputError(
            f"{member.label}: holds no table of events. Check that it is the right file."
        )
    query = parts(member.path)[2] if is_url(member.path) else ""
    if (last := query.rpartition(":")[2]) in names and query:  # which the server has ignored
        return replace(location, table=last)
    if len(names) > 1:
        example = f"{shown(member.path)}:{table_to_suggest(location)}"
        raise InputError(
            f"{member.label}: holds {len(names)} tables: {listed(names, 200)}. "
            f"Name one, as in {shlex.quote(example)}"
        )
    return replace(location, table=names[0])


def check_reading_applies(reading: Reading, locations: Sequence[Location]) -> None:
    formats = {location.format for location in locations}
    for name in reading.reading_options():
        forms, described = (
            (WITH_MATRICES, "a matrix") if name == "transpose" else (("text",), "text")
        )
        if formats.isdisjoint(forms):
            option = name.replace("_", "-")
            raise OptionError(f"--{option} is for {described}, and no input is. Remove it.")


def text_hints(reading: Reading, na: Sequence[str] = ()) -> TextHints:
    values = (item.rpartition("=")[2] for item in na)
    words = tuple(value for value in values if as_number(value) is None)
    return TextHints(
        reading.delimiter,
        reading.decimal,
        reading.header,
        reading.skip_rows,
        reading.encoding,
        words,
    )
