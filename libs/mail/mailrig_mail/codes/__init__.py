"""Finds one-time codes: `candidates` by their shape, then `ranking` by the `words` around them."""
