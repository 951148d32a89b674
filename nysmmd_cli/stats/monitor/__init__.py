"""Is a run further from the good runs than they are from each other? Only sums are used."""
