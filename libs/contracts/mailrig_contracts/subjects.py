"""Subjects of the log. Each is an event's two-word name, then its owner: the org, or the org and a mailbox.

key.created.<org>
email.received.<org>.<mailbox>
"""

import re

ALL = ">"
ANY = "*"
_TOKEN = re.compile(r"[A-Za-z0-9_-]+")


def token(text: str) -> str:
    """NATS stores a literal `*` or `>` and splits on `.`, so only plain words may enter a subject."""
    if not _TOKEN.fullmatch(text):
        raise ValueError(f"{text!r} cannot be part of a subject")
    return text


def of_org(topic: str, org: str) -> str:
    """Matches the events of one topic, such as `key`, that an org owns."""
    return f"{topic}.*.{token(org)}"


def of_mailbox(topic: str, mailbox: str) -> str:
    """Matches the events of one topic that a mailbox owns. Mailbox ids are unique across orgs."""
    return f"{topic}.*.*.{token(mailbox)}"
