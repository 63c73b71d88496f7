"""The domains that mail leaves from."""
