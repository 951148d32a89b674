"""Files on servers. Only `storage` and the readers import this, once they have met a URL."""
