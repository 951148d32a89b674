"""Do two tables of events come from the same distribution?"""

from nysmmd_cli.api import two_sample_test
from nysmmd_cli.errors import ClusterError, InputError, NysmmdError, OptionError
from nysmmd_cli.result.flat import Result
from nysmmd_cli.support.version import __version__

__all__ = [
    "ClusterError",
    "InputError",
    "NysmmdError",
    "OptionError",
    "Result",
    "__version__",
    "two_sample_test",
]
