"""How large the differences are. Nothing here has a part in a p-value."""
