"""Spawned workers cannot import from this module, so the command is in another."""

import sys

from benchmarks.levels.command import main

if __name__ == "__main__":
    sys.exit(main())
