"""Samples that are read beside X and Y, in the same columns: a reference, or a variation of X."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from nysmmd_cli.config.sections.reading import Reading
from nysmmd_cli.config.settings import InputSettings
from nysmmd_cli.inputs.choosing.requests import Request, requests_of
from nysmmd_cli.inputs.files.locate import Located, Samples, locate, text_hints
from nysmmd_cli.inputs.files.scratch import Scratch
from nysmmd_cli.inputs.prepare import prepare
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.support.threads import Threads
from nysmmd_cli.tables import storage

OTHER = 2  # in place of a sample's number, for the files that are neither X nor Y


def with_others(samples: Samples, beside: Sequence[Samples]) -> Samples:
    """So that a work directory knows their files too."""
    files = [replace(file, sample=OTHER) for own in beside for file in own.files]
    collections = [*samples.collections, *(spec for own in beside for spec in own.collections)]
    return replace(samples, others=[*samples.others, *files], collections=collections)


def locate_reference(
    samples: Samples, scale_from: Any, reading: Reading, outputs: Sequence[str], scratch: Scratch
) -> tuple[Samples, Samples | None]:
    if scale_from is None:
        return samples, None
    reference = locate([scale_from], reading, outputs, scratch, "reference")
    return with_others(samples, [reference]), reference


def prepare_beside(
    own: Samples,
    requests: Sequence[Request],
    samples: Samples,
    inputs: Inputs,
    settings: InputSettings,
    scratch: Scratch,
    threads: Threads,
    tag: str,
) -> Inputs:
    """`own` is one sample, with one request; or a table to split as `inputs` is, with two."""
    selection = inputs.selection
    narrowed = replace(
        settings,
        columns=selection.columns,
        exclude=(),
        group_by=(),
        split_by=settings.split_by if len(requests) == 2 else None,
        na=text_hints(settings, settings.na).missing_words,
        weight=None,
        weight_x=None,
        weight_y=None,
    )
    own = replace(own, others=[*samples.files, *samples.others])
    found, _ = prepare(
        own,
        narrowed,
        scratch,
        threads,
        requests=requests,
        tag=tag,
        known_values=selection.split_values,
        known_codings=selection.codings,
    )
    shared = replace(
        found.selection,
        sentinels=selection.sentinels,
        is_weighted=selection.is_weighted,
        skips_zero_weights=selection.is_weighted,
    )
    return replace(found, selection=shared)


def _places(files: Sequence[Located]) -> set[object]:
    """Copies of one array share its memory, and links to one file its inode."""
    return {
        (storage.stamp(file.origin).identity, file.location.table)
        if file.origin
        else file.digest or next(iter((file.location.arrays or {}).values())).ctypes.data
        for file in files
    }


def reference_request(
    reference: Samples, samples: Samples, settings: InputSettings
) -> tuple[Request, bool]:
    """How a reference is read, and whether it shares rows with X or Y.

    If it is one of them, that sample's own options apply. Otherwise only those of both do.
    """
    places, requests = _places(reference.files), requests_of(settings)
    for sample in () if settings.split_by else (0, 1):
        if places == _places([file for file in samples.files if file.sample == sample]):
            return requests[sample], True
    shared = replace(settings, define_x=(), define_y=(), where_x=None, where_y=None)
    request = requests_of(replace(shared, weight_x=None, weight_y=None))[0]
    return request, not places.isdisjoint(_places(samples.files))
