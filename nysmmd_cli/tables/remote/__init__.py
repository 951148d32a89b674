"""Files on servers. Only `storage` imports this, once it has met a URL."""
