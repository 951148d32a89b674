"""Formats that can only be read from start to end, and are spooled."""
