"""Who calls the passes: this process's threads, a job array, or Dask."""
