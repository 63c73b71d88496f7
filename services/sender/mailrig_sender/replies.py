"""What another server's reply means for a recipient."""

from dataclasses import dataclass
from typing import Literal

from aiosmtplib import SMTPResponse, SMTPResponseException

from mailrig_contracts.events.outcomes import Reply
from mailrig_mail.reports.blame import blames_recipient, says_too_many_recipients
from mailrig_mail.reports.causes import cause_of, is_hard

_LONGEST_REPLY = 1000
# RFC 4954 section 6.
_LOGIN_REFUSED = (530, 534, 535, 538)


@dataclass(frozen=True, slots=True)
class Result:
    kind: Literal["sent", "deferred", "hard", "refused", "failed"]
    """`hard` and `refused` are the recipient's bounces. `failed` is our own fault."""
    reply: Reply


def reply_of(said: SMTPResponse | Exception, host: str) -> Reply:
    if isinstance(said, SMTPResponse | SMTPResponseException) and said.code > 0:
        code, text = said.code, f"{said.code} {said.message}"
    else:
        code, text = None, f"Cannot deliver to {host}: {str(said) or type(said).__name__}"
    text = " ".join(text.encode(errors="replace").decode().split())
    return Reply(code=code, text=text[:_LONGEST_REPLY], host=host)


def is_permanent(reply: Reply) -> bool:
    """An error that is not clearly permanent is temporary."""
    return reply.code is not None and 500 <= reply.code < 600


def refused_sender(reply: Reply) -> Result:
    return Result("failed" if is_permanent(reply) else "deferred", reply)


def refused_recipient(reply: Reply, is_relay: bool) -> Result:
    """Servers put off until RCPT what they have against the client or the sender."""
    # RFC 5321 section 4.5.3.1.10: too many recipients is temporary, whatever the code.
    if not is_permanent(reply) or says_too_many_recipients(reply.text):
        return Result("deferred", reply)
    if is_relay and (reply.code in _LOGIN_REFUSED or not blames_recipient(reply.text)):
        return Result("failed", reply)
    return Result("hard" if is_hard(reply.text) else "refused", reply)


def refused_message(reply: Reply, is_relay: bool, is_to_one: bool) -> Result:
    """A refusal of the whole message says nothing of an address, unless it can only mean that one."""
    if not is_permanent(reply):
        return Result("deferred", reply)
    # By now a relay has seen the headers, and its "illegal address" may be any of theirs.
    if is_relay and not (is_to_one and blames_recipient(reply.text, needs_status=True)):
        return Result("failed", reply)
    return Result("hard" if is_to_one and cause_of(reply.text) == "unknown_recipient" else "refused", reply)
