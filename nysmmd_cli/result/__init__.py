"""What a test finds, in typed sections."""
