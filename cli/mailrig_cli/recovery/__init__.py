"""Mending an instance: rebuilding, replaying what was parked, backup and restore."""
