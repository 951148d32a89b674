"""Choose the codings from all rows of both samples as one, which keeps the level exact."""

import shlex
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.prepared import Inputs, Partition
from nysmmd_cli.inputs.rows.codings import MAX_WORDS, Coding, Filled, Undecided, Words
from nysmmd_cli.inputs.rows.selection import read_rows
from nysmmd_cli.stats.scan.cells.edges import roundest
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.support.threads import Threads

_FILL_DEVIATIONS = (1, 1.5)  # between the lowest value and a missing cell
_LEAST_GAP = 1e-9  # of the lowest value, so that rounding cannot close it


class _Seen:
    """What some rows hold."""

    def __init__(self, texts: Collection[str], numbers: Collection[str]) -> None:
        self.rows = 0
        self.words: dict[str, set[str | None]] = {name: set() for name in texts}
        self.present = dict.fromkeys(numbers, Moments.of(np.empty((0, 1))))

    def add_words(self, name: str, words: Collection[str | None], label: str) -> None:
        self.words[name].update(words)
        if len(self.words[name] - {None}) > MAX_WORDS:
            raise InputError(
                f"{label}: column {name} has too many distinct words to test; the limit is "
                f"{MAX_WORDS}. Test a few of them through --define, cut with --where, or leave "
                f"it out with -x {shlex.quote(name)}"
            )


def with_codings(
    inputs: Inputs, texts: Collection[str], tests_missing: bool, threads: Threads
) -> Inputs:
    numbers = [name for name in inputs.selection.columns if tests_missing and name not in texts]
    if not (texts or numbers):
        return inputs
    asking = replace(inputs.selection, codings=dict.fromkeys([*texts, *numbers], Undecided()))

    def seen_in(partition: Partition) -> _Seen:
        source, seen = inputs.sources[partition[0]], _Seen(texts, numbers)
        for rows in read_rows(source, asking, *partition[1:]):
            seen.rows += len(rows.is_y)
            for name in texts:
                seen.add_words(name, rows.uncoded[name].tolist(), source.location.label)
            for name in numbers:
                cells = rows.uncoded[name].astype(float)
                own = Moments.of(cells[np.isfinite(cells)][:, None])
                seen.present[name] = seen.present[name].merge(own)
            threads.tick(rows.read)
        return seen

    wanted = "words" if texts else "missing cells"
    threads.progress.stage(f"Finding the {wanted}", sum(source.rows for source in inputs.sources))
    whole = _Seen(texts, numbers)
    for part in threads.map(seen_in, inputs.partitions):
        whole.rows += part.rows
        for name, words in part.words.items():
            whole.add_words(name, words, " and ".join(inputs.labels))
        whole.present = {name: own.merge(part.present[name]) for name, own in whole.present.items()}

    codings: dict[str, Coding] = {
        name: _filled(own) for name, own in whole.present.items() if own.count < whole.rows
    }
    for name, words in whole.words.items():
        missing = [None] if tests_missing and None in words else []
        codings[name] = Words((*missing, *sorted(word for word in words if word is not None)))
    return replace(inputs, selection=replace(inputs.selection, codings=codings))


def _filled(present: Moments) -> Filled:
    """Further away, the missing cells would set the scale and hide the rest of the column."""
    if not present.count:
        return Filled(-1.0, 0.0)
    lowest, deviation = float(present.low[0]), float(present.deviation[0])
    is_spread = lowest < present.high[0] and 0 < deviation < np.inf
    step = max(deviation if is_spread else 1.0, _LEAST_GAP * abs(lowest))
    near, far = (np.array([lowest - steps * step]) for steps in _FILL_DEVIATIONS)
    return Filled(float(roundest(far, near)[0]), lowest)
