"""The sender service: takes each queued email where it is addressed. Internal."""
