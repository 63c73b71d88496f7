"""Sending accounts: every send goes through one, and is held to its deny rules."""
