"""Do two tables of events come from the same distribution?"""

from nysmmd_cli.api import monitor, two_sample_test
from nysmmd_cli.errors import ClusterError, InputError, NysmmdError, OptionError
from nysmmd_cli.result.flat import Result
from nysmmd_cli.result.monitoring import Monitoring
from nysmmd_cli.support.version import __version__

__all__ = [
    "ClusterError",
    "InputError",
    "Monitoring",
    "NysmmdError",
    "OptionError",
    "Result",
    "__version__",
    "monitor",
    "two_sample_test",
]
