"""Read the rows of a file that count: work out formulas, cut, and split into samples."""
