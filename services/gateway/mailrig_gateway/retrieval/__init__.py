"""What IMAP and POP3 share: connections, their limits, and logins."""
