"""Subjects of the log. Each is an event's two-word name, then a key if it has one, then its owner.

key.created.<org>
suppression.added.<address digest>.<org>
email.received.<org>.<mailbox>
email.sent.<email>.<org>.<mailbox>
"""

import hashlib

from mailrig_contracts.patterns import regex

ALL = ">"
# The events that hold an email. Its outcomes have a key, and so one token more.
STORED_EMAILS = "email.*.*.*"
_TOKEN = regex(r"[A-Za-z0-9_-]+")


def token(text: str) -> str:
    """NATS stores a literal `*` or `>` and splits on `.`, so only plain words may enter a subject."""
    if not _TOKEN.fullmatch(text):
        raise ValueError(f"{text!r} cannot be part of a subject")
    return text


def digest(text: str) -> str:
    """A token that stands for any text."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:32]


def join(name: str, *tokens: str | None) -> str:
    return ".".join([name, *(token(each) for each in tokens if each is not None)])


def of_org(topic: str, org: str, key: str | None = None) -> str:
    """Matches the events of one topic, such as `key`, that an org owns."""
    return join(f"{topic}.*", key, org)


def of_mailbox(topic: str, mailbox: str) -> str:
    """Matches the events of one topic that a mailbox owns. Mailbox ids are unique across orgs."""
    return join(f"{topic}.*.*", mailbox)


def stored_in(org: str, mailbox: str) -> str:
    """Matches those of `STORED_EMAILS` that a mailbox owns."""
    return join("email.*", org, mailbox)


def owned_by(org: str, mailbox: str) -> tuple[str, str]:
    """Between them, these match all that a mailbox owns: what has a key, and what has none."""
    return join("*.*.*", org, mailbox), join("*.*", org, mailbox)


def org_in(subject: str) -> str:
    """The org that owns an event, or nothing if the subject is none of ours."""
    return next((each for each in subject.split(".")[-2:] if each.startswith("org_")), "")
