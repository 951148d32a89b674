"""ROOT TTrees and RNTuples, through uproot."""

from nysmmd_cli.tables.root.table import RootTable, likeliest_events, root_tables

__all__ = ["RootTable", "likeliest_events", "root_tables"]
