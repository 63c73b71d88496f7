"""Usage: an org's outside sends against its quota, and its reputation."""
