"""The second part of a test: how the labelling is redrawn."""
