"""Weights that come from outside the tables, and samples that have no weight at all."""

import os
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np

from nysmmd_cli.config.sections.weighting import split_file_weight
from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.inputs.files.locate import Located
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.inputs.rows.selection import read_rows
from nysmmd_cli.inputs.rows.source import Source
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables.arrays import plain_array
from nysmmd_cli.tables.urls import is_url


def file_factors(files: Sequence[Located], items: Sequence[str]) -> list[float]:
    """For each file, the product of the factors whose globs match it."""
    factors = [1.0] * len(files)
    for item in items:
        pattern, factor = split_file_weight(item)
        matched = [
            number
            for number, file in enumerate(files)
            if any(name == pattern or fnmatchcase(name, pattern) for name in _spellings(file))
        ]
        if not matched:
            labels = listed((file.location.label for file in files), 6)
            raise OptionError(
                f"--file-weight {item}: matches no file. It is matched against the whole path as "
                f"given, and against the file's name. The samples are: {labels}."
            )
        for number in matched:
            factors[number] *= factor
    return factors


def _spellings(file: Located) -> set[str]:
    """Never the absolute path, or the folder that one works in could match every file."""
    location = file.location
    if location.format == "memory":
        return set()
    path = location.label.removesuffix(f":{location.table}")
    paths = {path, os.path.normpath(path), os.path.basename(path)}
    if file.origin and is_url(file.origin):  # whose label lacks the query
        paths.add(file.origin)
    return paths | {each + location.label[len(path) :] for each in paths}


def with_weights(sources: list[Source], sample: int, data: object, label: str) -> list[Source]:
    sizes = [source.rows if source.sample == sample else 0 for source in sources]
    weights = plain_array(data)
    if weights.shape != (sum(sizes),) or weights.dtype.kind not in "biuf":
        raise InputError(
            f"{label}: has {sum(sizes):,} rows, but its weights are {weights.dtype} of shape "
            f"{weights.shape}. Give one number a row."
        )
    parts = np.split(weights.astype(float, copy=False), np.cumsum(sizes)[:-1])
    pairs = zip(sources, parts, strict=True)
    return [replace(s, weights=part) if s.sample == sample else s for s, part in pairs]


def check_not_weightless(inputs: Inputs, sample: int) -> None:
    """Of a sample that has no rows: refuse it if their weights of zero are the cause."""
    if not inputs.selection.skips_zero_weights:
        return
    selection = replace(inputs.selection, skips_zero_weights=False, drop_missing=True)
    for source in inputs.sources:
        if source.rows and (selection.split_column or source.sample == sample):
            for rows in read_rows(source, selection, 0, source.rows):
                if rows.dropped[sample] or (rows.is_y == sample).any():
                    raise InputError(
                        f"{inputs.label(sample)}: its weights are all zero, so their sum is not "
                        "positive, and they describe no distribution. Check them and the cut."
                    )
