"""The language of cuts, definitions and weights. Nothing is ever given to Python to evaluate."""
