"""Views of two columns at a time."""
