"""The plain values that a pickle spells out. Its opcodes are listed; nothing is imported or run."""

import pickletools
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

_CONSTANTS = {"NONE": None, "NEWTRUE": True, "NEWFALSE": False, "EMPTY_TUPLE": ()}
_WITH_VALUE = ("UNICODE", "STRING", "BYTE", "INT", "LONG", "FLOAT", "GLOBAL")
_MOST_VALUES = 10**6


@dataclass
class _Call:
    """A call that the pickle asks for, which is only noted."""

    name: str
    arguments: tuple[Any, ...]
    state: Any = None


def literal(pickled: bytes) -> Any:
    """Lists, tuples, strings and numbers, NumPy's included; ValueError if it is not a pickle."""
    try:
        return _plain(_parse(pickled), [_MOST_VALUES])
    except (LookupError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError("its pickled names are not plain values") from error


def _parse(pickled: bytes) -> Any:
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[Any, Any] = {}

    def take(first: int) -> list[Any]:
        items = stack[first:]
        del stack[first:]
        return items

    for opcode, argument, _ in pickletools.genops(pickled):
        name = opcode.name
        if name == "MARK":
            marks.append(len(stack))
        elif name in _CONSTANTS:
            stack.append(_CONSTANTS[name])
        elif name == "STACK_GLOBAL":
            stack.append(" ".join(take(-2)))
        elif any(word in name for word in _WITH_VALUE):
            stack.append(argument)
        elif name.endswith("PUT") or name == "MEMOIZE":
            memo[len(memo) if argument is None else argument] = stack[-1]
        elif name.endswith("GET"):
            stack.append(memo[argument])
        elif name.startswith("TUPLE"):
            stack.append(tuple(take(marks.pop() if name == "TUPLE" else -int(name[-1]))))
        elif name in ("LIST", "DICT", "EMPTY_LIST", "EMPTY_DICT"):
            stack.append([] if name.startswith("EMPTY") else take(marks.pop()))
        elif name.startswith(("APPEND", "SETITEM")):
            items = take(marks.pop() if name.endswith("S") else -1 if name == "APPEND" else -2)
            stack[-1].extend(items)
        elif name in ("REDUCE", "NEWOBJ"):
            function, arguments = take(-2)
            stack.append(_Call(function.split()[-1], arguments))
        elif name == "BUILD":
            state = stack.pop()
            stack[-1].state = state
        elif name not in ("PROTO", "FRAME", "STOP"):
            raise ValueError("its pickled names are not plain values")
    (value,) = stack
    return value


def _plain(value: Any, allowance: list[int]) -> Any:
    allowance[0] -= 1  # a few bytes can refer to one list a vast number of times
    if allowance[0] < 0:
        raise ValueError("it has too many pickled names")
    if isinstance(value, list | tuple):
        return type(value)(_plain(item, allowance) for item in value)
    if not isinstance(value, _Call):
        return value
    if value.name == "encode":  # how the oldest protocol spells bytes
        return value.arguments[0].encode("latin-1")
    if value.name == "bytes" and not value.arguments:
        return b""
    if value.name == "scalar":
        return _scalar(value.arguments[0], _plain(value.arguments[1], allowance))
    if value.name == "_reconstruct" and value.state:  # an array, whose objects come last
        return _plain(value.state[-1], allowance)
    return _plain(value.arguments, allowance)


def _scalar(dtype: _Call, data: bytes | str) -> Any:
    code = dtype.state[1] + dtype.arguments[0]
    if not re.fullmatch(r"[<>|=][biufSU][0-9]+", code):
        raise ValueError(f"a column's name is of the type {code}")
    data = data.encode("latin-1") if isinstance(data, str) else data
    return np.frombuffer(data, code)[0].item() if data else ""
