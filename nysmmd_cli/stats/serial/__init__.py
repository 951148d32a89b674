"""How a row depends on those before it. A series is a column in file order, NaN where cut."""
