"""What every protocol offers."""

from typing import Protocol

from nysmmd_cli.support.records import record

CONNECTIONS = 16  # requests under way at once


@record
class Status:
    """What lies at a URL."""

    size: int = 0
    marks: str = ""  # whatever else the server changes with the file, such as a date
    is_folder: bool = False

    @property
    def version(self) -> str:
        return f"{self.size} {self.marks}"


@record
class Reply:
    status: Status
    data: bytes = b""
    has_ranges: bool = True


@record
class Entries:
    folders: list[str]
    files: list[str]


class Server(Protocol):
    """Each method makes one attempt. It may raise FileNotFoundError, or one of the errors below."""

    async def describe(self, url: str, head_bytes: int) -> Reply:
        """With the file's first bytes, if they come at no cost in time."""

    async def read(self, url: str, start: int, stop: int) -> Reply: ...

    async def entries(self, url: str) -> Entries: ...


class PassingError(Exception):
    """Another attempt may succeed. Like the next two, it holds a cause in words, and no URL."""


class LastingError(Exception):
    pass


class DeniedError(Exception):
    pass


class MissingError(FileNotFoundError):
    def __init__(self) -> None:
        super().__init__(2, "No such file or directory")
