"""What a VOTable document declares: its tables and their fields. The rows are passed over."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from xml.parsers import expat

from nysmmd_cli.errors import InputError
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.compression import open_decompressed
from nysmmd_cli.tables.streamed.table import BLOCK_BYTES
from nysmmd_cli.tables.table import check_width, reading
from nysmmd_cli.tables.votable.fields import Field

_FORMS = ("TABLEDATA", "BINARY", "BINARY2", "FITS", "PARQUET")


@dataclass
class Declared:
    position: int  # among the TABLE elements, from 1
    name: str
    identifier: str
    fields: list[Field] = field(default_factory=list)
    form: str = ""  # the element that holds its rows, if any does
    stream: dict[str, str] = field(default_factory=dict)  # the attributes of its STREAM


@dataclass
class Outline:
    tables: list[Declared] = field(default_factory=list)
    statuses: list[str] = field(default_factory=list)  # of the query that it answers

    def by_name(self) -> dict[str, Declared]:
        """The tables with rows, each under its name, or its position if that is not its own."""
        found = [table for table in self.tables if table.fields]
        found = [table for table in found if table.form] or found
        uses = Counter(table.name for table in found)
        return {
            t.name if uses[t.name] == 1 and t.name and not t.name.isdigit() else str(t.position): t
            for t in found
        }


def local(tag: str) -> str:
    return tag.rpartition(":")[2]


def new_parser(label: str) -> expat.XMLParserType:
    """Expat opens no file or address itself, and without declarations no entity can grow."""

    def refuse(name: str, *_: object) -> None:
        raise InputError(
            f"{label}: uses the XML entity {name}, and entities are not expanded. "
            "Write its value in its place."
        )

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    return parser


def feed(parser: expat.XMLParserType, path: str) -> Iterator[None]:
    """Parses the file, and pauses after each block."""
    with open_decompressed(path) as file:
        data = file.read(BLOCK_BYTES).lstrip()  # some services send a blank line first
        while data:
            parser.Parse(data)
            yield
            data = file.read(BLOCK_BYTES)
    parser.Parse(b"", True)
    yield


class _Outliner:
    def __init__(self, label: str) -> None:
        self.outline, self.parser, self._label = Outline(), new_parser(label), label
        self._field: Field | None = None  # whose element is open
        self._nulls: dict[str, str | None] = {}  # of the VALUES that others may refer to
        self._listen()

    def _listen(self) -> None:
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, tables = local(tag), self.outline.tables
        identifier, reference = attributes.get("ID", ""), attributes.get("ref")
        if tag == "TABLE":
            shared = next((table.fields for table in tables if table.identifier == reference), [])
            name = attributes.get("name", identifier)
            tables.append(Declared(len(tables) + 1, name, identifier, list(shared)))
        elif tag == "INFO" and attributes.get("name") == "QUERY_STATUS":
            self.outline.statuses.append(attributes.get("value", "").upper())
        elif tag == "VALUES":
            null = self._nulls[identifier] = attributes.get(
                "null", self._nulls.get(reference or " ")
            )
            if self._field:
                self._field.null = null
        elif tag == "FIELD" and tables:
            self._field = Field.declared(attributes, len(tables[-1].fields))
            tables[-1].fields.append(self._field)
            check_width(len(tables[-1].fields), self._label)
        elif tag == "STREAM" and tables:
            tables[-1].stream = attributes
        elif tag in _FORMS and tables:
            tables[-1].form = tag
            if tag == "TABLEDATA":
                self.parser.StartElementHandler = None
                self.parser.EndElementHandler = self._end_among_rows

    def _end(self, tag: str) -> None:
        if local(tag) == "FIELD":
            self._field = None

    def _end_among_rows(self, tag: str) -> None:
        if tag.endswith("TABLEDATA"):
            self._listen()


def outline_of(path: str, label: str) -> Outline:
    return _outline(path, label, storage.stamp(path))


@lru_cache(maxsize=256)
def _outline(path: str, label: str, _stamp: storage.FileStamp) -> Outline:
    outliner = _Outliner(label)
    with reading(label, "VOTable"):
        for _ in feed(outliner.parser, path):
            pass
    if "ERROR" in outliner.outline.statuses:
        raise InputError(
            f"{label}: is the VOTable of a query that failed. Its INFO element says why."
        )
    return outliner.outline
