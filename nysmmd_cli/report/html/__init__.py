"""The page of `--html`: one file, with inline SVG, that loads nothing."""
