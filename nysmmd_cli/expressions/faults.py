"""What can go wrong inside an expression, which knows neither its option nor its file."""


class Fault(Exception):
    """The expression is wrong, whatever the rows hold."""


class Mismatch(Exception):
    """Lists that are combined element by element do not pair up."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row


Doubt = tuple[str, str]  # a warning's code, and its message, which follows an option's name

NEGATIVE_REMAINDER = (
    "negative_remainder",
    "takes % of a negative number. As in Python, -3 % 2 is 1, where C++ and ROOT give -1. "
    "To leave the sign out, write abs(a) % b.",
)
_AMBIGUOUS = "ambiguous_expression"
INTEGER_DIVISION = (
    _AMBIGUOUS,
    "divides integers with /, so that 7 / 2 is 3.5, where C++ gives 3. "
    "Write 7 // 2 to round down, or 7 / 2.0 to keep the fraction.",
)
COUNT_OF_NUMBERS = (
    _AMBIGUOUS,
    "gives count() arithmetic on a condition, so every element is counted, zeros too. "
    "To count the others, write count(... != 0).",
)
CARET = (
    _AMBIGUOUS,
    "has ^, which is the exclusive or of bits. For a power write **; "
    "for bits, write the number in hexadecimal, as in flags ^ 0x2.",
)
LEADING_ZERO = (
    _AMBIGUOUS,
    "has a number with a leading zero. 010 is ten, where C++ reads eight. Leave the zero out.",
)
EQUAL_CHAIN = (
    _AMBIGUOUS,
    "has a == b == c, which means a == b && b == c, where C++ reads (a == b) == c. "
    "Write the one that you mean.",
)
