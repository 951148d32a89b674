"""Readers: files in, plain arrays out, a batch at a time."""
