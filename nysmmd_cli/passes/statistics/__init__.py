"""The first part of a test: which sums a chunk gives, and how sums become a number."""
