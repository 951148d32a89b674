"""The third part of a test: what is fitted before the samples are judged."""
