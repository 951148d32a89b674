"""Nuisance parameters: their fit to the shapes, and the comparison of the yields."""
