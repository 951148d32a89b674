"""Where in a ROOT file the rows of a branch or a field lie."""

from collections.abc import Iterator
from typing import Any

from nysmmd_cli.tables.extent import Extent

_CHECKSUM_BYTES = 8  # follow a page; with them, neighbours share a request


def basket_extents(branch: Any) -> Iterator[Extent]:
    """Baskets that were never written lie in the tree itself, and are read already."""
    edges, offsets, sizes = map(branch.member, ("fBasketEntry", "fBasketSeek", "fBasketBytes"))
    for number in range(min(int(branch.member("fWriteBasket")), len(offsets))):
        stop = edges[number + 1] if number + 1 < len(edges) else branch.num_entries
        yield Extent(int(edges[number]), int(stop), int(offsets[number]), int(sizes[number]))


def page_extents(field: Any) -> Iterator[Extent]:
    """uproot reads all of a column's pages in a cluster together."""
    ntuple, inner = field.ntuple, {field.field_id}
    for number, record in enumerate(ntuple.field_records):  # a field comes after its parent
        if record.parent_field_id in inner:
            inner.add(number)
    columns = {n for n, record in enumerate(ntuple.column_records) if record.field_id in inner}
    columns |= {a.physical_id for a in ntuple.alias_column_records if a.field_id in inner}
    for cluster, stored in zip(ntuple.cluster_summaries, ntuple.page_link_list, strict=False):
        first = int(cluster.num_first_entry)
        stop = first + int(cluster.num_entries)
        for column in (column for column in columns if column < len(stored)):
            for page in stored[column].pages:
                size = int(page.locator.num_bytes) + _CHECKSUM_BYTES
                yield Extent(first, stop, int(page.locator.offset), size)
