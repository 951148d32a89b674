"""FITS tables, binary and ASCII."""
