"""Which group each row belongs to, as a hash of the values that name it."""

import hashlib
from collections.abc import Sequence

import numpy as np

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.stats.basics.hashes import Keys, bits_of, combined

_SIGNED_LIMIT = 2**63


def group_ids(columns: Sequence[Cells]) -> Keys:
    first, *others = map(_codes, columns)
    return combined(first, others)


def _codes(cells: Cells) -> Keys:
    """Equal values get equal codes, in whatever type each file stores them."""
    if cells.dtype == object:
        words, index = np.unique(cells.astype(str), return_inverse=True)
        return np.array([_code_of(word) for word in words.tolist()], np.uint64)[index]
    if cells.dtype.kind != "f":
        return cells.astype(np.uint64)
    codes, is_whole = bits_of(cells), cells == np.floor(cells)
    for kind, low, high in ((np.int64, -1, 0), (np.uint64, 0, 2)):
        fits = (
            is_whole & (cells >= low * float(_SIGNED_LIMIT)) & (cells < high * float(_SIGNED_LIMIT))
        )
        codes[fits] = cells[fits].astype(kind).astype(np.uint64)
    return codes


def _code_of(word: str) -> int:
    digest = hashlib.blake2b(word.encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest, "little")
