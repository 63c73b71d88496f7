"""IMAP4rev1 (RFC 3501), with one folder. A bare § here is a section of that RFC."""
