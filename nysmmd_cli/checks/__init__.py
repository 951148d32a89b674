"""Every warning, each a function of what was found. None of them changes a result."""
