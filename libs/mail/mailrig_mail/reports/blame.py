"""Whom a refusal is about: the recipient, the account that sends, or the size of the transaction."""

from mailrig_mail.reports import cause_words
from mailrig_mail.reports.causes import MAX_REASON_CHARS, cause_of, words_of
from mailrig_mail.reports.codes import find_codes

# RFC 3463 sections 3.2 and 3.3, and RFC 7505 section 4.1: the statuses that only a recipient can have.
_OF_A_RECIPIENT = ("1.1", "1.2", "1.3", "1.6", "1.10", "2.1", "2.2")


def blames_recipient(text: str, *, needs_status: bool = False) -> bool:
    """Whether a relay says that the address is dead or its mailbox full.

    A relay has far more reasons to refuse its client than a recipient, and words them freely. So what
    does not point at the recipient is taken to be about us.
    """
    text = text[:MAX_REASON_CHARS]
    cause, words = cause_of(text), words_of(text)
    if cause not in ("unknown_recipient", "mailbox_full") or cause_words.SENDER.search(words):
        return False
    if blames_account(text) or cause_words.RELAY.search(words):
        return False
    if find_codes(text).detail in _OF_A_RECIPIENT:
        return True
    if needs_status or cause_words.LOGIN.search(words):
        return False
    # A bare "quota exceeded" may as well be ours.
    return cause == "unknown_recipient" or cause_words.MAILBOX.search(words) is not None


def blames_account(text: str) -> bool:
    """Whether it can only come from the server that we send through, and not from a recipient's."""
    return cause_words.ACCOUNT.search(words_of(text[:MAX_REASON_CHARS])) is not None


def says_too_many_recipients(text: str) -> bool:
    """RFC 3463 section 3.6 gives that the status X.5.3."""
    text = text[:MAX_REASON_CHARS]
    return find_codes(text).detail == "5.3" or cause_words.TOO_MANY.search(words_of(text)) is not None


def may_mean_too_many_recipients(text: str) -> bool:
    """For a reply to RCPT. RFC 5321 section 4.5.3.1.10: the code is 452, or 552 from an older server."""
    codes = find_codes(text)
    is_full = codes.detail == "2.2" or cause_words.MAILBOX.search(words_of(text)) is not None
    return says_too_many_recipients(text) or (codes.reply in ("452", "552") and not is_full)
