"""`make mutants`: plant faults in the statistics, and see that the tests catch each."""
