"""Parquet, Feather and Arrow IPC, and the types of Arrow, through which other readers go too."""
