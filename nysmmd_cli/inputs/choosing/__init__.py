"""From the names, patterns and formulas in the options to the columns that the files have."""
