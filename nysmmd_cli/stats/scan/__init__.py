"""The scan: many views of the same random bins of rows, judged as one statistic.

`cells` are fitted on the pool, `sums` adds rows into bins, `views` look at those
sums under the labellings that `nulls` draw, `search` ranks the observed one, and `findings` says
what was seen.
"""
