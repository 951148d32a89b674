"""What pass 1 learns: the pool, moments and sums of weights."""
