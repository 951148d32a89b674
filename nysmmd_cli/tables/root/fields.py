"""An RNTuple's field as an Awkward array."""

from typing import Any

import awkward as ak
import numpy as np


class FieldReader:
    def __init__(self, field: Any) -> None:
        self._field = field

    def empty(self) -> Any:
        return self.read(0, 0)

    def read(self, start: int, stop: int) -> Any:
        array = self._field.array(entry_start=start, entry_stop=stop)
        return ak.Array(_with_signed_chars(array.layout, self._field))


def _with_signed_chars(layout: Any, field: Any) -> Any:
    """uproot gives a char as an unsigned byte, though it is signed in a TTree, as in C++ on x86."""
    if layout.parameter("__array__") == "string" or layout.is_union or layout.is_unknown:
        return layout
    if layout.is_record:
        members = {member.name: member for member in field.fields}
        pairs = zip(layout.contents, layout.fields, strict=True)
        return layout.copy(contents=[_with_signed_chars(c, members[name]) for c, name in pairs])
    if not layout.is_numpy:
        return layout.copy(content=_with_signed_chars(layout.content, field))
    if layout.dtype == np.uint8 and _innermost_type(field) == "char":
        return layout.copy(data=layout.data.view(np.int8))
    return layout


def _innermost_type(field: Any) -> str:
    """A vector, an array, an optional or an enum has its values in a field within it."""
    records, inner = field.ntuple.field_records, field.field_id
    for number in range(inner + 1, len(records)):  # a field comes after its parent
        if records[number].parent_field_id == inner:
            inner = number
    return str(records[inner].type_name)
