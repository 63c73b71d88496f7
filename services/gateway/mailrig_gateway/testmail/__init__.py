"""Testmail's JSON API. A namespace is a mailbox, and a tag a subaddress."""
