"""Who calls the passes of `monitor`, and its saved references."""
