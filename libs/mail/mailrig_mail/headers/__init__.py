"""A header block, and the kinds of value in it."""
