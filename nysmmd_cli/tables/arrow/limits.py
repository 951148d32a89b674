"""Sound files that an older pyarrow cannot read, which must not be called damaged."""

from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.table import reading

# Arrow's words, and the first release that reads such a file.
_MENDED_IN = {
    "only supports 128-bit or 256-bit decimal": (19, 0, 1),
    "Repetition level histogram size mismatch": (19, 0, 1),
}


@contextmanager
def reading_arrow(label: str, form: str) -> Iterator[None]:
    with reading(label, form):
        try:
            yield
        except (OSError, pa.ArrowException) as error:
            for words, release in _MENDED_IN.items():
                if words in str(error) and tuple(pa.cpp_version_info) < release:
                    raise InputError(
                        f"{label}: is too new for pyarrow {pa.__version__} ({words}). "
                        f"Install pyarrow {'.'.join(map(str, release))} or later."
                    ) from error
            raise
