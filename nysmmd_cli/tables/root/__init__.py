"""ROOT TTrees and RNTuples, through uproot."""

from nysmmd_cli.tables.root.table import RootTable, root_tables

__all__ = ["RootTable", "root_tables"]
