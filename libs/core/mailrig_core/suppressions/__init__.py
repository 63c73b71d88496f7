"""Suppressions: the addresses that an org may not send to."""
