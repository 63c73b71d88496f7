"""Why a server refused a recipient, from its reply or from a report's diagnostic."""

import re
from typing import Literal

from mailrig_contracts.patterns import regex
from mailrig_mail.reports import cause_words
from mailrig_mail.reports.codes import Codes, find_codes
from mailrig_mail.reports.phrases import plain

Cause = Literal["unknown_recipient", "mailbox_full", "policy", "relay_denied", "other"]

MAX_REASON_CHARS = 2000

# By subject and detail (RFC 3463 section 3, RFC 7505 section 4, and Exchange's own of three digits).
_DECISIVE: dict[str, Cause] = {
    **dict.fromkeys(("1.1", "1.2", "1.3", "1.6", "1.10", "4.310", "7.17", "7.18"), "unknown_recipient"),
    **dict.fromkeys(("1.7", "1.8", "2.3", "3.4", "5.3", "2.121", "2.122"), "policy"),
    **dict.fromkeys(("7.8", "7.54", "7.57", "7.64"), "relay_denied"),
    **dict.fromkeys(("4.6", "4.14"), "other"),
    "2.2": "mailbox_full",
}
# Servers use these for all sorts of things, so they count only where the words say nothing.
_SUGGESTIVE: dict[str, Cause] = {
    **dict.fromkeys(("2.1", "4.4"), "unknown_recipient"),
    **dict.fromkeys(("7.0", "7.1", "6.0", "6.1"), "policy"),
    "3.1": "mailbox_full",
}
# RFC 5321 section 4.2.3, RFC 4954 section 6, RFC 7504 section 4.
_REPLIES: dict[str, Cause] = {
    "521": "unknown_recipient",
    "530": "relay_denied",
    "552": "mailbox_full",
    "556": "unknown_recipient",
}
_WORDS: tuple[tuple[re.Pattern[str], Cause], ...] = (
    (cause_words.RELAY, "relay_denied"),
    (cause_words.FULL, "mailbox_full"),
    (cause_words.DEAD, "unknown_recipient"),
    (cause_words.POLICY, "policy"),
)
_NAME = regex(
    r"(?:https?://|www\.)[!-~]++"
    r"|(?<![\w.+=-])[\w.+=-]++@[\w.-]*[\w]"
    r"|(?<![\w.-])[a-z0-9_-]++(?:\.[a-z0-9_-]++)++",
    re.ASCII,
)
_CONTINUATION = regex(r"\b[45]\d\d[ -](?=[45]\.\d\.\d|[a-z])")


def cause_of(text: str) -> Cause:
    """Words outrank a vague code, and a specific code decides otherwise."""
    text = text[:MAX_REASON_CHARS]
    return _cause(find_codes(text), words_of(text))


def is_hard(text: str) -> bool:
    """Whether a refusal is permanent and says that the address is not worth another try."""
    text = text[:MAX_REASON_CHARS]
    codes = find_codes(text)
    if codes.is_temporary:
        return False
    cause = _cause(codes, words_of(text))
    is_plain = codes.reply in ("", "550", "551", "553") and not codes.detail
    return cause == "unknown_recipient" or (cause == "other" and is_plain)


def _cause(codes: Codes, words: str) -> Cause:
    # Exchange says 5.2.2 also where it is the sender's own mailbox that is full.
    if cause_words.ACCOUNT.search(words):
        return "policy"
    if codes.detail in _DECISIVE and _DECISIVE[codes.detail] != "unknown_recipient":
        return _DECISIVE[codes.detail]
    # Postfix refuses an unknown sender with the 5.1.1 or 5.1.0 of an unknown recipient.
    if cause_words.SENDER.search(words):
        return "policy"
    if codes.detail in _DECISIVE:
        return _DECISIVE[codes.detail]
    if codes.detail.startswith("7.") and codes.detail not in _SUGGESTIVE:
        return "policy"
    # How Exchange Online says that the address is not in its directory.
    if codes.detail == "4.1" and "recipient address rejected: access denied" in words:
        return "unknown_recipient"
    for pattern, cause in _WORDS:
        if pattern.search(words):
            return cause
    if codes.is_temporary and codes.detail in ("2.1", "4.4"):
        return "other"
    if suggested := _SUGGESTIVE.get(codes.detail) or _REPLIES.get(codes.reply):
        return suggested
    is_perhaps_dead = not codes.is_temporary and cause_words.PERHAPS_DEAD.search(words)
    return "unknown_recipient" if is_perhaps_dead and "temporar" not in words else "other"


def words_of(text: str) -> str:
    """Without addresses, host names and URLs, in which `spam` or `unknown` is no reason."""
    text = _NAME.sub(_stand_in, _CONTINUATION.sub(" ", plain(text)))
    return cause_words.NOT_A_REASON.sub(" ", plain(text.replace("<", " ").replace(">", " ")))


def _stand_in(name: re.Match[str]) -> str:
    # Exchange's reasons look like host names: RESOLVER.ADR.RecipNotFound.
    if name[0].startswith("storedrv.submission."):
        return " storedrv submission "
    if name[0].startswith(("resolver.", "storedrv.")) and "@" not in name[0]:
        return name[0].rpartition(".")[2].removesuffix("exception")
    return " address " if "@" in name[0] and "/" not in name[0] else " "
