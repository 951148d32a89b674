"""Results as text, JSON and plots, and progress on the way to them."""
