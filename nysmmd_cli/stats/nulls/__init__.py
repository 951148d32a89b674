"""How the labelling is redrawn: permuted rows, permuted bins, or multipliers."""
