"""Callbacks: the URLs that get an org's events, and the log of what was delivered to them."""
