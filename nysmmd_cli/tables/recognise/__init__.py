"""What a file, a folder or a name is, where its first bytes do not say."""
