"""HDF5 files, in the layouts that physicists and pandas write."""
