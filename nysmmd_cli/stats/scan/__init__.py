"""The scan: many views of the same random bins of rows, judged as one statistic.

`layout` fits cells and rotations on the pool, `sums` adds rows into bins, `views` looks at those
sums through a `contrast`, `search` ranks the observed one, and `findings` says what was seen.
"""
