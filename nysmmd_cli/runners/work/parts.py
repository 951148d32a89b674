"""The checks that the shards of both passes share."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.inputs.beside import OTHER
from nysmmd_cli.inputs.prepared import Inputs, Partition
from nysmmd_cli.runners.work.archive import Damaged, read_archive
from nysmmd_cli.runners.work.directory import WorkDirectory
from nysmmd_cli.runners.work.slurm import array_option, array_spec, whole_array_option
from nysmmd_cli.runners.work.stamps import Stamp

_ALWAYS_CHECKED = 256  # inputs that each shard checks besides its own; more would load the disk


def check_shard(work: WorkDirectory, shard: int) -> None:
    assert work.shards
    if not 0 <= shard < work.shards:
        raise OptionError(
            f"{work.path}: has no shard {shard}. Its {work.shards:,} shards are numbered "
            f"from 0: use {whole_array_option(work.shards)}."
        )


def checked_if_due(
    work: WorkDirectory, inputs: Inputs, partitions: Iterable[Partition], fault: str | None
) -> list[Stamp] | None:
    """A shard's first checks. It gets the stamps to check again at its end, or None if done."""
    stamps = _stamps_to_check(work, partitions)
    work.check_inputs(stamps)
    if fault is None:
        return None
    work.check_random_numbers()
    work.check_spools(inputs)
    return stamps


def _stamps_to_check(work: WorkDirectory, partitions: Iterable[Partition]) -> list[Stamp]:
    own = {source for source, _, _ in partitions}
    return [
        stamp
        for index, stamp in enumerate(work.stamps)
        if index in own or index < _ALWAYS_CHECKED or stamp["sample"] == OTHER
    ]


def fault_of(part: Path, header: dict[str, Any]) -> str | None:
    try:
        content, _ = read_archive(part)
    except FileNotFoundError:
        return "missing"
    except Damaged:
        return "damaged"
    is_own = isinstance(content, dict) and all(content.get(key) == header[key] for key in header)
    return None if is_own else "from another plan or shard"


def check_parts(work: WorkDirectory, faults: Sequence[str | None], what: str = "parts") -> None:
    if not any(faults):
        return
    causes = [
        f"{fault}: {array_spec(i for i, found in enumerate(faults) if found == fault)}"
        for fault in dict.fromkeys(filter(None, faults))
    ]
    again = array_option([shard for shard, fault in enumerate(faults) if fault])
    raise InputError(
        f"{work.path}: some {what} cannot be used ({'; '.join(causes)}). "
        f"Run `nysmmd accumulate` again for those shards: sbatch {again}"
    )
