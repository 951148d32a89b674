"""How a column is held in memory, for the readers and the expressions alike."""
