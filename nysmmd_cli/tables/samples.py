"""From what the user typed to the files of a sample."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

from nysmmd_cli.errors import InputError, RefusedError, RemoteError
from nysmmd_cli.support.files import MANIFEST
from nysmmd_cli.support.records import record
from nysmmd_cli.support.wording import nearest
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.table import decoded
from nysmmd_cli.tables.urls import inside, is_url, named_by, plain_path, shown, with_path

STDIN = "-"

_MARKERS = ("_SUCCESS", "_metadata", "_common_metadata", "_started", "_committed")  # of Spark
_CHAIN_NAMES = ".paramnames"  # read with the chains that it names
_ASKED_TOGETHER = 32  # lines of a list, so that their servers' delays overlap
_TABLE_AFTER_SUFFIX = re.compile(r"\.[A-Za-z]\w*:")
_TABLE_AFTER_QUERY = re.compile(r"(.*\?.*):([\w./;-]+)")
_FLATTENED_URL = re.compile(r"(@?(?:https?|s3|root):/)([^/].*)")  # as pathlib leaves one
_NOT_DATA = re.compile(
    r"(readme|licen[cs]e|changelog|notice|manifest|md5sums|sha\d+sums)(\.\w+)?"
    r"|.*\.(md|rst|json|ya?ml|toml|xml|html|log|crc|md5|sha\d+|py|sh|ipynb|png|pdf|svg)"
    r"|.*\.(ranges|covmat|inputparams|ini|likestats|margestats|converge_stat|progress|checkpoint)"
    r"|.*(~|\.(bak|orig|tmp|swp))|_.*",
    re.IGNORECASE,
)


@record
class Member:
    """One file of a sample."""

    path: str
    table: str | None = None
    keys: dict[str, str | None] = field(default_factory=dict)  # from folders such as run=3/
    number: int = 0  # among URLs that differ only in what is not shown

    @property
    def label(self) -> str:
        name = "standard input" if self.path == STDIN else shown(self.path)
        name += f" ({self.number})" if self.number else ""
        return name if self.table is None else f"{name}:{self.table}"

    @property
    def is_pipe(self) -> bool:
        return self.path == STDIN or not (is_url(self.path) or storage.is_file(self.path))


@dataclass
class Listing:
    members: list[Member] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)  # what lies beside the data in a directory
    lists: list[str] = field(default_factory=list)


def list_sample(specs: list[str]) -> Listing:
    listing = Listing()
    for spec in specs:
        _add(spec, None, listing, in_list=False)
    seen = set()
    for member in listing.members:
        if (key := (storage.resolved(member.path), member.table)) in seen:
            raise InputError(f"{member.label}: is in one sample twice. Name each file once.")
        seen.add(key)
    _number_namesakes(listing.members)
    return listing


def _number_namesakes(members: list[Member]) -> None:
    """Or `monitor` would take get?run=1 and get?run=2 for one run."""
    totals, so_far = Counter(member.label for member in members), Counter[str]()
    for index, member in enumerate(members):
        if totals[member.label] > 1:
            so_far[member.label] += 1
            members[index] = replace(member, number=so_far[member.label])


def _add(spec: str, table: str | None, listing: Listing, *, in_list: bool) -> None:
    if is_url(spec.removeprefix("@")):
        _add_url(spec, table, listing, in_list=in_list)
        return
    # A file's exact name wins over reading a colon or a star in it as syntax.
    cuts = [len(spec), *(match.start() for match in reversed(list(re.finditer(":", spec))))]
    for cut in cuts:
        path = storage.expanded(spec[:cut])
        if _add_path(path, spec[cut + 1 :] or table, listing, in_list=in_list):
            return
    if flattened := _FLATTENED_URL.fullmatch(spec):
        url = shown("/".join(flattened.groups()))
        raise InputError(f"{url}: has lost a slash. Give a URL as text, with ://, not as a Path.")
    raise InputError(f"{spec}: {_why_absent(spec)}")


def _add_url(spec: str, table: str | None, listing: Listing, *, in_list: bool) -> None:
    if spec.startswith("@") and in_list:
        raise InputError(f"{shown(spec)}: a list cannot name another list.")
    try:
        _add_remote(spec, table, listing, in_list=in_list)
    except InputError as error:
        # Tokens have colons too, so the query is cut only if the server does not take it whole.
        has_answered = isinstance(error, RefusedError) or not isinstance(error, RemoteError)
        if has_answered and (cut := _TABLE_AFTER_QUERY.fullmatch(spec)):
            with suppress(InputError):
                _add_remote(cut[1], cut[2], found := Listing(), in_list=in_list)
                listing.members += found.members
                listing.passed_over += found.passed_over
                return
        raise


def _add_remote(spec: str, table: str | None, listing: Listing, *, in_list: bool) -> None:
    url = spec.removeprefix("@")
    path = plain_path(url)
    cuts = [len(path), *(match.start() for match in reversed(list(re.finditer(":", path))))]
    # The likeliest first: a server may refuse a name that it lacks, as it does if URLs are signed.
    if likeliest := _TABLE_AFTER_SUFFIX.search(path):
        cuts.sort(key=lambda cut: cut != likeliest.end() - 1)
    for cut in cuts:
        file, own_table = with_path(url, path[:cut]), path[cut + 1 :] or table
        if spec == url:
            if _add_path(file, own_table, listing, in_list=in_list):
                return
        elif storage.exists(file):
            _add_list(file, own_table, listing)
            return
    cause = "no file matches this pattern" if storage.is_pattern(path) else "no such file"
    raise InputError(f"{shown(spec)}: {cause}. Check the URL.")


def _add_path(path: str, table: str | None, listing: Listing, *, in_list: bool) -> bool:
    if storage.is_folder(path):
        _add_directory(path, path, table, listing)
    elif path == STDIN or storage.exists(path):
        listing.members.append(Member(path, table, _hive_keys(path, "") if in_list else {}))
    elif path.startswith("@") and not in_list and storage.exists(path[1:]):
        _add_list(path[1:], table, listing)
    elif storage.is_pattern(plain_path(path)) and (matches := storage.matches(path)):
        root = with_path(path, os.path.dirname(re.split(r"[*?[]", plain_path(path))[0]))
        for match in (match for match in matches if not _in_scratch_folder(match, root)):
            if not storage.is_folder(match):
                name = os.path.basename(plain_path(match))
                if not (name.startswith(_MARKERS) or name.endswith(_CHAIN_NAMES)):
                    listing.members.append(Member(match, table, _hive_keys(match, root)))
            elif "**" not in plain_path(path):
                _add_directory(match, root, table, listing)
        return bool(listing.members)
    else:
        return False
    return True


def _in_scratch_folder(path: str, root: str) -> bool:
    folders = storage.folders_between(root, path)
    return any(folder.startswith("_") and "=" not in folder for folder in folders)


def _add_directory(directory: str, root: str, table: str | None, listing: Listing) -> None:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be listed: {error.strerror}.")

    found: list[str] = []
    visited = set()
    for folder, folders, files in storage.walk(directory, on_error=refuse):
        visited.add(storage.resolved(folder))
        if "_delta_log" in folders:
            raise InputError(
                f"{folder}: is a Delta table, which keeps deleted files. Export it first."
            )
        folders[:] = [
            name
            for name in folders
            if ("=" in name or name[0] not in "._")
            and storage.resolved(inside(folder, name)) not in visited
            and not storage.exists(inside(inside(folder, name), MANIFEST))
        ]
        for name in (name for name in files if not name.startswith((".", *_MARKERS))):
            if name.endswith(_CHAIN_NAMES):
                continue
            if _NOT_DATA.fullmatch(name):
                listing.passed_over.append(shown(inside(folder, name)))
            else:
                found.append(inside(folder, name))
    if not found:
        raise InputError(f"{directory}: holds no data files. Check the path.")
    listing.members += [Member(path, table, _hive_keys(path, root)) for path in sorted(found)]


def _add_list(path: str, table: str | None, listing: Listing) -> None:
    try:
        with storage.open_bytes(path) as file:
            data = file.read()
        text = data.decode("utf-16") if data[:2] in (b"\xff\xfe", b"\xfe\xff") else decoded(data)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: cannot be read as a list of files: {error}.") from None
    lines = [line.strip().strip('"') for line in text.removeprefix("\ufeff").splitlines()]
    entries = [line for line in lines if line and not line.startswith("#")]
    if not entries or "\0" in text:
        raise InputError(f"{path}: lists no files. Write one path a line.")
    listing.lists.append(path)
    specs = [(named_by if is_url(path) else _in_local_list)(path, entry) for entry in entries]
    for index, spec in enumerate(specs):
        if index % _ASKED_TOGETHER == 0:
            storage.look_ahead(_likely_files(specs[index : index + _ASKED_TOGETHER]))
        try:
            _add(spec, table, listing, in_list=True)
        except InputError as error:
            raise InputError(f"{error} It is listed in {shown(path)}.") from None


def _likely_files(specs: list[str]) -> Iterator[str]:
    for url in filter(is_url, specs):
        table = _TABLE_AFTER_SUFFIX.search(path := plain_path(url))
        if not storage.is_pattern(path):
            yield with_path(url, path[: table.end() - 1]) if table else url


def _in_local_list(path: str, entry: str) -> str:
    if is_url(entry.removeprefix("@")):
        return entry
    stem = entry.rpartition(":")[0] or entry
    here = storage.exists(entry) or storage.exists(stem) or storage.matches(stem, recursive=False)
    return entry if here else storage.anchored(entry, os.path.dirname(path))


def _hive_keys(path: str, root: str) -> dict[str, str | None]:
    folders = storage.folders_between(root, path) if "=" in path else ()
    pairs = (unquote(folder).partition("=") for folder in folders if "=" in folder[1:])
    return {
        key: None if value == "__HIVE_DEFAULT_PARTITION__" else value for key, _, value in pairs
    }


def _why_absent(spec: str) -> str:
    if storage.is_pattern(spec):
        return "no file matches this pattern. Check the path."
    folder, name = os.path.split(spec.removeprefix("@").partition(":")[0])
    try:
        hint = nearest(name, storage.names_in(folder))
    except OSError:
        hint = ""
    return f"no such file. {hint if hint.startswith('Did') else 'Check the path.'}"
