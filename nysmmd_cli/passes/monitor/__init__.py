"""The passes of `monitor`: count each run, and say what was found in it."""
