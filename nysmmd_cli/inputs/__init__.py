"""From the user's words to samples that can be read twice, by ranges of rows."""
