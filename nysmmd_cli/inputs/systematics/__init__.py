"""The nuisance parameters that the user declares, and X under each variation."""
