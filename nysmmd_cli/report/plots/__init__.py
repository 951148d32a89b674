"""Figures, drawn by matplotlib with no display."""
