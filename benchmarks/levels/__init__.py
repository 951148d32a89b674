"""Simulations of the level, and of other rates that the tests promise. `table` lists them."""
