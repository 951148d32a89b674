"""What a test finds: an `Outcome` of typed sections, of which `Result` is the flat rendering."""

from nysmmd_cli.result.flat import Result

__all__ = ["Result"]  # a pickled result looks for its class here
