"""The names that pandas and halo finders write, as a user would call them."""

import re
from collections.abc import Mapping, Sequence
from itertools import takewhile

from nysmmd_cli.tables.text.cells import is_number
from nysmmd_cli.tables.text.dialect import Header

_WRAPPED = r"""np\.(?:str_|bytes_)\(b?(['"])(.+)\1\)|b(['"])(.+)\3|np\.u?int\d+\((-?\d+)\)"""


def plain_names(names: Sequence[str]) -> list[str]:
    """Without Python's wrapping, and without the positions of `id(0) mass(1)`."""
    names = list(map(_unwrapped, names))
    for first in (0, 1):
        bare = [name.removesuffix(f"({place})") for place, name in enumerate(names, first)]
        are_numbered = all(new != old for new, old in zip(bare[:2], names, strict=False))
        if are_numbered and all(bare) and len(set(bare)) == len(set(names)) > 1:
            return bare
    return names


def is_unnamed(name: str) -> bool:
    return bool(re.fullmatch(r"(Unnamed: \d+(\.\d+|_level_\d+)*)?", name))


def levels_header(rows: Mapping[int, list[str]], data: Sequence[int], width: int) -> Header | None:
    """Names in several rows, one a level, and perhaps a row with the names of the index."""
    full = [(number, row) for number, row in rows.items() if len(row) == width]
    used = max((place + 1 for _, row in full for place, cell in enumerate(row) if cell), default=0)
    if used < width:  # trailing delimiters
        found = levels_header({n: row[:used] for n, row in full}, data, used) if used else None
        if found and found.names:
            return found._replace(names=found.names + [""] * (width - used))
        return None
    while len(full) > 1 and not any(full[0][1][1:]) and full[0][0] < data[0]:  # a padded title
        del full[0]
    top, is_data = full[0][1], set(data).__contains__
    indices = len(list(takewhile(is_unnamed, top)))
    if not indices and width > 2 and not top[1]:  # the level's own name stands over the index
        indices = 1 + len(list(takewhile(is_unnamed, top[1:])))
    names, last = top[indices:], full[-1][1]
    if not names or not all(names) or not any(last[:indices] or [True]):
        return None
    if indices > 1 and not any(top[:indices]) and names == list(map(str, range(len(names)))):
        are_filled = all(all(row[:indices]) for _, row in full[1:])
        if are_filled:
            return Header(top, full[0][0] + 1, None, indices)
    if is_data(full[0][0]) and not (indices and all(map(str.isdigit, names))):
        return None
    repeats = len(set(names)) < len(names)
    levels = [top]
    for number, row in full[1:-1]:
        if number != full[0][0] + len(levels) or all(map(is_unnamed, row[max(indices, 1) :])):
            break
        is_bare = indices and all(map(is_unnamed, row[:indices]))
        if is_data(number) and not (is_bare and repeats and all(map(str.isdigit, row[indices:]))):
            break
        if indices and not top[0] and not is_bare:
            break
        levels.append(row)
    if len(levels) < 2:
        return None
    start, under = full[0][0] + len(levels), full[len(levels)][1]
    has_index_names = not any(under[max(indices, 1) :]) and not any(map(is_number, under))
    counts = [row[0] for _, row in full[len(levels) :]] == list(
        map(str, range(len(full) - len(levels)))
    )
    if not indices and not (repeats or has_index_names):
        return None  # as likely names over units
    if not indices and (has_index_names or (counts and top.count(top[0]) == 1 and levels[-1][0])):
        indices = 1
    joined = [
        ".".join(_unwrapped(part) for part in parts if not is_unnamed(part))
        for parts in zip(*levels, strict=True)
    ]
    joined[:indices] = under[:indices] if has_index_names else [""] * indices
    return Header(joined, start + has_index_names, None, indices)


def _unwrapped(name: str) -> str:
    if match := re.fullmatch(_WRAPPED, name):
        return match[2] or match[4] or match[5]
    if re.fullmatch(r"\('[^']*'(, '[^']*')+\)", name):  # levels that were flattened into tuples
        return ".".join(filter(None, re.findall(r"'([^']*)'", name))) or name
    return name
