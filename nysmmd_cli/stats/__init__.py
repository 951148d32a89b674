"""The statistics: NumPy in, NumPy out, no I/O."""
