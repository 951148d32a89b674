"""The precision with which a column was stored, and how to bring two samples to the same."""
