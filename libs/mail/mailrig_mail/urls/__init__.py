"""URLs in plain text, and which URLs are safe."""
