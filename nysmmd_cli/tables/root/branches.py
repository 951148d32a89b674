"""A TTree's branch as an Awkward array, by a way that is known to give its true values."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Any

import awkward as ak
import numpy as np
import uproot

from nysmmd_cli.tables.root.packing import DOUBLE32, FLOAT16, Packing, UncertainError, packing_of

# ROOT's code for a member's type is that of its numbers, plus one of these for an array.
_FIXED_ARRAY, _COUNTED_ARRAY = 20, 40
_PACKED_CODES = {
    code + array: (type, array)
    for code, type in ((9, DOUBLE32), (19, FLOAT16))
    for array in (0, _FIXED_ARRAY, _COUNTED_ARRAY)
}
_PACKED_LEAVES = {"TLeafD32": DOUBLE32, "TLeafF16": FLOAT16}
_PACKED_VECTOR = re.compile(rf"(?:std::)?vector<({DOUBLE32}|{FLOAT16})>")
_COLLECTION_MEMBERS = (31, 41)  # a branch's fType within a TClonesArray, or an STL container
_VECTOR_HEADER_BYTES = 10  # its size in bytes, its version and its length
_POINTER_HEADER_BYTES = 1  # whether it is null
_OBJECT_HEADER = np.dtype([("size", ">u4"), ("version", ">u2")])
_IS_A_SIZE = 0x40000000
_IS_MEMBERWISE = 0x4000


class BranchReader:
    """Leaves the work to uproot."""

    def __init__(self, branch: Any, interpretation: Any) -> None:
        self._branch, self._interpretation = branch, interpretation

    def empty(self) -> Any:
        return self._interpretation.awkward_form(self._branch.file).length_zero_array()

    def read(self, start: int, stop: int) -> Any:
        return self._branch.array(self._interpretation, entry_start=start, entry_stop=stop)


class _ObjectReader(BranchReader):
    """Objects of one size, by the basket: uproot fails on a range that ends where a basket does."""

    def read(self, start: int, stop: int) -> Any:
        offsets = self._branch.entry_offsets
        first, last = bisect_right(offsets, start) - 1, bisect_left(offsets, stop)
        whole = np.concatenate([self._records(number) for number in range(first, last)])
        wanted = whole[start - offsets[first] : stop - offsets[first]]
        return _nested(self._interpretation.awkward_form(self._branch.file), wanted, "")

    def _records(self, number: int) -> Any:
        basket, dtype = self._branch.basket(number), self._interpretation.from_dtype
        sizes = (
            np.diff(basket.byte_offsets) if basket.byte_offsets is not None else [dtype.itemsize]
        )
        if min(sizes) != max(sizes) or sizes[0] < dtype.itemsize:
            raise UncertainError("its objects differ in size; write it split")
        rows = basket.data.reshape(basket.num_entries, sizes[0])
        headers, members = np.hsplit(rows, [sizes[0] - dtype.itemsize])
        if headers.size and self._branch.classname == "TBranchObject":
            # Each row names its class, which may be one derived from that of the branch.
            name = _class_name(self._branch).encode()
            if headers.tobytes() != (bytes([len(name)]) + name + b"\0") * len(rows):
                raise UncertainError("its objects are not laid out as their class; write it split")
        return np.ascontiguousarray(members).view(dtype)[:, 0]


def _nested(form: Any, records: Any, path: str) -> Any:
    """uproot names the member of a member by a path, as in fP/fX."""
    if form.is_record:
        members = {
            name: _nested(form.content(name), records, f"{path}/{name}") for name in form.fields
        }
        return ak.zip(members, depth_limit=1)
    return ak.from_numpy(records[path[1:]].astype(form.primitive))


class _WithHeaders(uproot.AsObjects):  # type: ignore[misc]
    """Gives objects the header that ROOT leaves out at the top of a branch.

    uproot guesses whether there is one, and takes a first member such as 2.5 for it.
    """

    def basket_array(self, data: Any, offsets: Any, basket: Any, branch: Any, *rest: Any) -> Any:
        if len(data) > len(basket.data):  # uproot calls again when it falls back on its slow way
            return super().basket_array(data, offsets, basket, branch, *rest)
        headers = np.empty(len(offsets) - 1, _OBJECT_HEADER)
        headers["size"] = (np.diff(offsets) + _OBJECT_HEADER["version"].itemsize) | _IS_A_SIZE
        headers["version"] = branch.member("fClassVersion")
        data = np.insert(data, np.repeat(offsets[:-1], headers.itemsize), headers.view("u1"))
        offsets = offsets + headers.itemsize * np.arange(len(offsets), dtype=offsets.dtype)
        return super().basket_array(data, offsets, basket, branch, *rest)


def _lacks_headers(branch: Any) -> bool:
    """A whole object of a class that has no Streamer of its own."""
    place = [branch.member(name, none_if_missing=True) for name in ("fType", "fID")]
    is_object = isinstance(getattr(branch.interpretation, "model", None), type)
    return place == [0, -1] and is_object and isinstance(branch.interpretation, uproot.AsObjects)


def _is_memberwise(branch: Any) -> bool:
    """A vector of objects that is stored as all of their first members, then the second, ..."""
    found = branch.interpretation
    if not isinstance(found, uproot.AsJagged) or found.header_bytes != _VECTOR_HEADER_BYTES:
        return False
    if not isinstance(found.content, uproot.AsStridedObjects) or not branch.num_baskets:
        return False
    (header,) = branch.basket(0).data[: _OBJECT_HEADER.itemsize].view(_OBJECT_HEADER)
    return bool(header["version"] & _IS_MEMBERWISE)


class _PackedReader(BranchReader):
    """Float16_t and Double32_t. A row holds one array of this shape or, if ragged, any number."""

    def __init__(
        self,
        branch: Any,
        packing: Packing,
        shape: tuple[int, ...],
        is_ragged: bool,
        header: int = 0,
    ) -> None:
        self._packing, self._shape, self._is_ragged = packing, shape, is_ragged
        self._item_bytes = packing.size * math.prod(shape)
        if is_ragged:
            as_bytes = uproot.AsJagged(uproot.AsDtype(np.dtype("u1")), header_bytes=header)
        else:
            as_bytes = uproot.AsDtype(np.dtype(("u1", (self._item_bytes,))))
        super().__init__(branch, as_bytes)

    def empty(self) -> Any:
        return self._unpacked(super().empty())

    def read(self, start: int, stop: int) -> Any:
        if not self._is_ragged:
            self._check_size()
        return self._unpacked(super().read(start, stop))

    def _check_size(self) -> None:
        basket = self._branch.basket(0)
        if len(basket.data) != basket.num_entries * self._item_bytes:
            raise self._wrong_size()

    def _wrong_size(self) -> Exception:
        return UncertainError("its numbers are not packed as its title says")

    def _unpacked(self, rows: Any) -> Any:
        counts, spare = np.divmod(ak.to_numpy(ak.num(rows)), self._item_bytes)
        if spare.any():
            raise self._wrong_size()
        numbers = self._packing.unpack(np.ascontiguousarray(ak.to_numpy(ak.flatten(rows))))
        items = ak.from_numpy(numbers.reshape(-1, *self._shape), regulararray=True)
        return ak.unflatten(items, counts) if self._is_ragged else items


def branch_reader(branch: Any) -> BranchReader:
    """Raises UncertainError for what uproot would misread, and anything for what it cannot read."""
    in_collection = branch.member("fType", none_if_missing=True) in _COLLECTION_MEMBERS
    if packed := _packed_reader(branch, in_collection):
        return packed
    interpretation = branch.interpretation
    if in_collection and isinstance(interpretation, uproot.AsStrings):
        # uproot takes a row's several texts for one, and builds an array that points nowhere.
        raise UncertainError("a list of text, which is not read")
    name = _class_name(branch)
    if name and any(map(_is_misread, _classes(branch.file, name, set()))):
        raise UncertainError(
            f"an unsplit object with packed {FLOAT16} or {DOUBLE32} members; write it split"
        )
    if _is_memberwise(branch):
        # uproot's quick way takes the members' arrays for whole objects; its slow way does not.
        return BranchReader(branch, uproot.AsObjects(interpretation.original, branch))
    if _lacks_headers(branch):
        return BranchReader(branch, _WithHeaders(interpretation.model, branch))
    if branch.classname == "TBranchObject":
        model = branch.file.class_named(name, "max")
        interpretation = uproot.AsObjects(model, branch).simplify()
        if not isinstance(interpretation, uproot.AsStridedObjects):
            interpretation = branch.interpretation
    if isinstance(interpretation, uproot.AsStridedObjects) and not interpretation.inner_shape:
        return _ObjectReader(branch, interpretation)
    return BranchReader(branch, interpretation)


def _packed_reader(branch: Any, in_collection: bool) -> BranchReader | None:
    leaf, *others = branch.member("fLeaves")
    if others:
        return None
    is_ragged = leaf.member("fLeafCount") is not None
    if type := _PACKED_LEAVES.get(leaf.classname):
        # The axes come before the type, as in x[n][2]/d[0,pi/2], and the range after it.
        title = re.sub(r"^[^/,]*/(?=[dfDF]\[)", "", leaf.member("fTitle"))
        return _PackedReader(branch, packing_of(type, title), _shape(branch, leaf), is_ragged)
    if leaf.classname != "TLeafElement":
        return None
    if (vector := _PACKED_VECTOR.fullmatch(_class_name(branch))) and not in_collection:
        # ROOT ignores a range in the comment of a vector.
        return _PackedReader(branch, packing_of(vector[1]), (), True, _VECTOR_HEADER_BYTES)
    if leaf.member("fType") not in _PACKED_CODES:
        return None
    type, array = _PACKED_CODES[leaf.member("fType")]
    if branch.streamer is None:
        raise UncertainError(f"a {type} whose range the file does not give")
    packing = packing_of(type, branch.streamer.member("fTitle"))
    if array != _COUNTED_ARRAY:
        return _PackedReader(branch, packing, _shape(branch, leaf), is_ragged)
    if in_collection or branch.streamer.member("fArrayLength"):
        raise UncertainError("a list of lists, which is not read")
    return _PackedReader(branch, packing, (), True, _POINTER_HEADER_BYTES)


def _shape(branch: Any, leaf: Any) -> tuple[int, ...]:
    """The fixed axes. Which title has them depends on the kind of branch and on ROOT's version."""
    cells = int(leaf.member("fLen"))
    for title in (leaf.member("fTitle"), branch.title, branch.name):
        shape = tuple(map(int, re.findall(r"\[([0-9]+)\]", title)))
        if shape and math.prod(shape) == cells:
            return shape
    return (cells,) if cells > 1 else ()


def _class_name(branch: Any) -> str:
    """The C++ type of what an object's branch holds, or nothing for a branch of plain leaves."""
    if branch.top_level and branch.has_member("fClassName"):
        return str(branch.member("fClassName"))
    if branch.streamer is None:
        return ""
    return str(branch.streamer.member("fTypeName", none_if_missing=True) or branch.streamer.name)


def _classes(file: Any, type_name: str, seen: set[str]) -> Iterator[Any]:
    """The layouts of the classes that a C++ type names, and of their bases and members."""
    # A class may be a template, within containers: vector<LorentzVector<PxPyPzE4D<Double32_t> > >
    for name in file.streamers:
        if name in seen or name not in type_name:
            continue
        if not re.search(rf"(?<![\w:]){re.escape(name)}(?![\w:<])", type_name):
            continue
        seen.add(name)
        for layout in file.streamers[name].values():
            yield layout
            for member in layout.elements:
                is_base = member.typename == "BASE"
                yield from _classes(file, member.name if is_base else member.typename, seen)


def _is_misread(layout: Any) -> bool:
    """Within an object, uproot ignores a packed number's range and skips plain ones before it."""
    follows_plain = False
    for member in layout.elements:
        type, array = _PACKED_CODES.get(member.member("fType"), ("", 0))
        if type and (array or follows_plain or member.typename != type):
            return True
        if type and packing_of(type, member.member("fTitle")) != packing_of(type):
            return True
        is_number = member.classname == "TStreamerBasicType" and not member.member("fArrayLength")
        follows_plain = is_number and not type
    return False
