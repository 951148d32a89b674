"""Tell XML and JSON from delimited text, whose first name may also start with a bracket."""

import codecs
import re

from nysmmd_cli.tables.recognise.refusals import json_refusal, xml_refusal
from nysmmd_cli.tables.table import reading

HEAD_BYTES = 2**16  # room for the comments before the first element
_PROLOG = re.compile(
    r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE(?:[^\[>]|\[.*?\](?=\s*>))*+>)*+", re.DOTALL | re.I
)
_ELEMENT = re.compile(r"<(?:[\w.-]+:)?([\w.-]+)[\s>/]")
_KNOWN_ROOTS = ("VOTABLE", "LesHouchesEvents", "html", "HTML")
_OBJECT = re.compile(r'\{\s*(\}|"(?:[^"\\\n]|\\.)*"\s*:)')
_ARRAY = re.compile(r'\[\s*(\{\s*["}]|\[\s*[-\d"\[]|\]\s*$|("[^"\n]*"|-?\d[-+.\deE]*)\s*,)')
_LINES_SUFFIX = re.compile(r"\.(jsonl|ndjson|jsonlines)(\.\w+)?$", re.IGNORECASE)


def text_format(head: bytes, path: str, label: str) -> str:
    is_wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = head.decode("utf-16" if is_wide else "utf-8-sig", "replace").lstrip()
    if text.startswith("<"):
        prolog = _PROLOG.match(text)
        element = _ELEMENT.match(text, prolog.end() if prolog else 0)
        root = element[1] if element else ""
        if root == "VOTABLE":
            return "votable"
        if root in _KNOWN_ROOTS or text.startswith(("<?xml", "<!")):
            raise xml_refusal(root, label)
    if _OBJECT.match(text) and _has_an_object_a_line(path, label):
        return "jsonl"
    if _OBJECT.match(text) or _ARRAY.match(text):
        raise json_refusal(text, label)
    return "text"


def _has_an_object_a_line(path: str, label: str) -> bool:
    from nysmmd_cli.tables.streamed.json_lines import MAX_LINE, as_object, open_lines

    with reading(label, "JSON"), open_lines(path) as file:
        lines = (line for line in iter(lambda: file.readline(MAX_LINE), "") if not line.isspace())
        first, second = next(lines, ""), next(lines, "")
    if (row := as_object(first)) is None:
        # Damage in the first line, which the reader will name.
        return second.startswith("{") and as_object(second) is not None
    if second or _LINES_SUFFIX.search(label):
        return True
    # A lone line is one row, or a whole table in one object.
    return not any(isinstance(value, list | dict) for value in row.values())
