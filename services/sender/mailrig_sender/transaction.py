"""One SMTP transaction with another server, and what each reply means for each recipient."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from aiosmtplib import SMTP, SMTPException, SMTPResponse, SMTPResponseException

from mailrig_contracts.events.outcomes import Reply
from mailrig_mail.reports.causes import cause_of, is_hard

NETWORK_ERRORS = (SMTPException, OSError)
_LONGEST_REPLY = 1000


@dataclass(frozen=True, slots=True)
class Result:
    kind: Literal["sent", "deferred", "hard", "refused", "failed"]
    """`hard` and `refused` are the recipient's bounces. `failed` is our own fault."""
    reply: Reply


@dataclass(frozen=True, slots=True)
class Parcel:
    sender: str
    recipients: Sequence[str]
    message: bytes

    def all(self, result: Result) -> dict[str, Result]:
        return dict.fromkeys(self.recipients, result)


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


async def transact(
    client: SMTP, host: str, parcel: Parcel, patience: float, is_relay: bool
) -> dict[str, Result]:
    """Drives each command itself, since `sendmail` loses the refused recipients if DATA fails."""
    results: dict[str, Result] = {}
    options = [f"SIZE={len(parcel.message)}"] if client.supports_extension("size") else []
    if client.supports_extension("8bitmime") and not parcel.message.isascii():
        options.append("BODY=8BITMIME")
    if international := [each for each in parcel.recipients if not each.isascii()]:
        if client.supports_extension("smtputf8"):
            options.append("SMTPUTF8")
        else:
            unable = Reply(text=f"{host} takes only ASCII addresses: it has no SMTPUTF8", host=host)
            results |= dict.fromkeys(international, Result("failed", unable))
    try:
        reply = reply_of(await _say(client, f"MAIL FROM:<{parcel.sender}>", *options), host)
        if reply.code != 250:
            return parcel.all(Result("failed" if is_permanent(reply) else "deferred", reply)) | results
        for recipient in [each for each in parcel.recipients if each not in results]:
            reply = reply_of(await _say(client, f"RCPT TO:<{recipient}>"), host)
            if reply.code not in (250, 251):
                results[recipient] = _refusal(reply, is_relay, is_hard(reply.text))
        if len(results) == len(parcel.recipients):
            return results
        result = Result("sent", reply_of(await client.data(parcel.message, timeout=5 * patience), host))
    except NETWORK_ERRORS as error:
        client.close()
        # A refusal of the whole message says nothing of an address, unless it can only mean that one.
        reply, is_single = reply_of(error, host), len(parcel.recipients) - len(results) == 1
        result = _refusal(reply, is_relay, is_single and cause_of(reply.text) == "unknown_recipient")
    return parcel.all(result) | results


async def _say(client: SMTP, *words: str) -> SMTPResponse:
    return await client.execute_command(*(word.encode() for word in words))


def _refusal(reply: Reply, is_relay: bool, is_dead_address: bool) -> Result:
    if not is_permanent(reply):
        return Result("deferred", reply)
    if is_relay and (reply.code in (530, 535, 538) or cause_of(reply.text) == "relay_denied"):
        return Result("failed", reply)
    return Result("hard" if is_dead_address else "refused", reply)


async def greet(client: SMTP) -> None:
    try:
        await client.ehlo()
    except SMTPResponseException as error:
        # RFC 5321 section 3.2: an old server knows only HELO.
        if error.code not in (500, 502):
            raise
        await client.helo()
