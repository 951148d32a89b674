"""Where two samples differ, found by counting."""
