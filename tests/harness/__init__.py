"""Starts real instances for the tests, and talks to them as a user would."""
