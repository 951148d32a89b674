"""The errors that a caller can act on."""

from typing import Any


class NysmmdError(Exception):
    """The test cannot run as asked. The message gives the cause and the remedy."""


class OptionError(NysmmdError, ValueError):
    """An option is out of range, or does not go with another one."""


class InputError(NysmmdError, ValueError):
    """A file or an array cannot be read, or holds nothing that can be tested."""


class RemoteError(InputError):
    """A server does not deliver a file. Unlike a damaged column, that is never passed over."""


class RefusedError(RemoteError, PermissionError):
    """A server denies access, as some do for a file that is not there."""


class ClusterError(NysmmdError):
    """A Dask cluster cannot be reached, or cannot do the work."""


class OutputError(InputError):
    """A file cannot be written. If the test had finished, `result` is its result."""

    result: Any = None
    outcome: Any = None  # the same, in sections
