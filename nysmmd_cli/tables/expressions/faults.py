"""What can go wrong inside an expression, which knows neither its option nor its file."""


class Fault(Exception):
    """The expression is wrong, whatever the rows hold."""


class Mismatch(Exception):
    """Lists that are combined element by element do not pair up."""

    def __init__(self, message: str, row: int | None = None) -> None:
        super().__init__(message)
        self.row = row
