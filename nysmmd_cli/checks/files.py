"""Warn of what the files hold that is not tested, and of guesses about their layout."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import replace

from nysmmd_cli.checks.skipped import skipped_notices
from nysmmd_cli.checks.weight_columns import unused_weight_notices
from nysmmd_cli.expressions.parse import quoted_name
from nysmmd_cli.inputs.choosing.left_out import LeftOut, UnitClash, naming_advice
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.wording import counted, listed


def file_notices(left_out: LeftOut) -> Iterator[Notice]:
    for files in filter(None, left_out.files):
        message = f"Not read, as not data by their names: {listed(files, 5)}."
        yield Notice(code="files_passed_over", message=message)
    for doubt, files in list(left_out.doubts.items())[:10]:
        yield Notice(code="layout_guessed", message=f"{listed(dict.fromkeys(files), 3)}: {doubt}")
    for names, some, others in left_out.differing:
        message = (
            f"{listed(some, 3)} and {listed(others, 3)} are in one sample, "
            f"but differ in columns that are not tested: {listed(names)}."
        )
        yield Notice(code="files_differ", message=message)
    for label, names in left_out.unshared:
        message = (
            f"Left out, since only {label} has them as numeric columns: {listed(names, 30)}. "
            "Choose the columns with -c, or name these in -x."
        )
        yield Notice(code="unshared_columns", message=message)
    yield from unused_weight_notices(left_out.weights, left_out.samples)
    for message in _untested_numbers(left_out):
        yield Notice(code="untested_numbers", message=message)
    yield from skipped_notices(left_out.glance)
    yield from _unit_notices(left_out.units)
    yield from _warmup_notices(left_out)


def _unit_notices(clashes: Sequence[UnitClash]) -> Iterator[Notice]:
    alike: dict[UnitClash, list[str]] = {}
    for clash in clashes:
        alike.setdefault(replace(clash, column=""), []).append(clash.column)
    for clash, names in alike.items():
        units = listed((f"{unit[:60]} in {file}" for unit, file in clash.units), 5)
        name = quoted_name(names[0])
        example = shlex.quote(f"{name} = {name} * FACTOR")
        where, remedy = "the samples", f"Rescale one, as in --define-y {example}"
        if clash.is_within_sample:
            where, remedy = "the files of one sample", "Write the files in one unit."
        message = (
            f"{listed(names, 30)}: the units differ between {where}: {units}. "
            f"The numbers are used as they are stored. {remedy}"
        )
        yield Notice(code="units_differ", message=message)


def _warmup_notices(left_out: LeftOut) -> Iterator[Notice]:
    if left_out.warmup:
        files = (f"{counted(rows, 'row')} of {file}" for file, rows in left_out.warmup.items())
        message = f"Dropped, as Stan's saved warm-up: {listed(files, 8)}."
        yield Notice(code="warmup_dropped", message=message)


def _untested_numbers(left_out: LeftOut) -> Iterator[str]:
    if numbers := left_out.numbers:
        yield (
            f"Not tested, though they hold numbers for these rows: {listed(numbers, 30)}. "
            + naming_advice(list(numbers.values()))
        )
    if left_out.nested_lists:
        yield (
            f"Not tested, as ragged lists of lists: {listed(left_out.nested_lists, 30)}. "
            "Write the elements that matter as columns of their own."
        )
    if tables := left_out.tables:
        name, file = next(iter(tables.items()))
        yield (
            f"Not tested, though they hold numbers for as many rows: {listed(tables, 30)}. "
            f"To test one, name it after each file, as in {shlex.quote(f'{file}:{name}')}"
        )
