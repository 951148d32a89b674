"""Views of one column at a time."""
