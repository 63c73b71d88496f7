"""A message as IMAP describes it (RFC 3501): its envelope, its structure and its sections.

Nothing in these is repaired or decoded. A mail program parses the same bytes itself, and must find the same.
"""
