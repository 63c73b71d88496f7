"""Orgs: the boundary of everything that a key can reach."""
