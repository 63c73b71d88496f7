"""Reads what a client sends (§9). Nothing here knows of mail, connections or state."""
