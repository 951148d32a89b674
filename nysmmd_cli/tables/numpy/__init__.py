"""NumPy's .npy and .npz files, which are never unpickled."""
