"""What every layer may use: threads, atomic files, optional imports and wording."""
