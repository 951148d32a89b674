"""What the statistics found, in the user's columns and units."""
