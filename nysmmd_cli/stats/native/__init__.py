"""The inner loops in C. Each has a twin in NumPy."""
