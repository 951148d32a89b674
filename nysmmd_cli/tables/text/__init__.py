"""Delimited text: decoded here, sniffed here, and parsed by Arrow."""
