"""Mailpit's API, over one mailbox."""
