"""MailHog's API: v2's list and search, and v1's routes for one message."""
