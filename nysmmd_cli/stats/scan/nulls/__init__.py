"""How the scan relabels its bins."""
