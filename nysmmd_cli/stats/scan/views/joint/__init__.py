"""Views of all columns at once."""
