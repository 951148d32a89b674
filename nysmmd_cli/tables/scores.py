"""Write the witness value of every row, a batch at a time."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa

from nysmmd_cli.columns.cells import Cells
from nysmmd_cli.support.files import replacing
from nysmmd_cli.tables.arrow.cells import to_arrow

_SCHEMA = pa.schema(
    {"sample": pa.string(), "file": pa.string(), "row": pa.int64(), "score": pa.float64()}
)


@contextmanager
def writing_scores(
    path: Path, files: Sequence[str], has_elements: bool = False
) -> Iterator[Callable[..., None]]:
    from pyarrow.csv import CSVWriter
    from pyarrow.parquet import ParquetWriter

    samples = pa.array(["x", "y"])
    kind = CSVWriter if path.suffix.lower() == ".csv" else ParquetWriter
    if kind is CSVWriter:  # the same path, which a spreadsheet cannot take for a formula
        files = [f"./{name}" if name.lstrip().startswith(tuple("=+-@")) else name for name in files]
    names = pa.array([name.encode(errors="backslashreplace").decode() for name in files])
    schema = _SCHEMA.append(pa.field("element", pa.int64())) if has_elements else _SCHEMA
    with replacing(path) as partial, kind(str(partial), schema) as writer:

        def write(
            is_y: Cells, sources: Cells, rows: Cells, scores: Cells, elements: Cells | None = None
        ) -> None:
            texts = [samples.take(to_arrow(is_y)), names.take(to_arrow(sources))]
            numbers = [to_arrow(rows.astype(np.int64)), to_arrow(scores)]
            if elements is not None:
                numbers.append(to_arrow(elements.astype(np.int64)))
            writer.write_table(pa.Table.from_arrays([*texts, *numbers], schema=schema))

        yield write
