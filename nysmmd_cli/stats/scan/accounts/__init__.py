"""What X and Y, taken apart, bear out of a look. This chooses words, and never a p-value."""
