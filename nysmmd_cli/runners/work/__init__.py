"""Work directories: what job arrays share, and what a killed run resumes from."""
