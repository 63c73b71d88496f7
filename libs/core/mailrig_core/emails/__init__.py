"""Emails: taking them in, and reading them."""
