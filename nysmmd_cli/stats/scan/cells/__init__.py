"""Where the scan counts: edges and rotations, all fitted without labels."""
