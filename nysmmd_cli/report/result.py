"""What `two_sample_test` returns."""

from nysmmd_cli.report.text import as_text
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.support.wording import printable


class Result(Outcome):
    """The attributes are the keys of the JSON output, and `null_distribution`.

    It shows as the command's text report, followed by the warnings.
    """

    def __repr__(self) -> str:
        warnings = "".join(f"\nWarning: {printable(w['message'])}" for w in self.warnings)
        return (as_text(self) + warnings).rstrip()
