"""The SMTP transactions that hand one message to another server."""

from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from aiosmtplib import SMTP, SMTPDataError, SMTPException, SMTPResponseException

from mailrig_contracts.events.outcomes import Reply
from mailrig_contracts.limits import MIB
from mailrig_mail.reports.blame import may_mean_too_many_recipients, says_too_many_recipients
from mailrig_mail.writing.forms import Form
from mailrig_sender.outgoing import Copy
from mailrig_sender.replies import Result, refused_message, refused_recipient, refused_sender, reply_of

NETWORK_ERRORS = (SMTPException, OSError)
# Amazon SES answers 250 to any number, and then refuses the whole message if they were more.
_RECIPIENTS_OF_A_RELAY = 50
# RFC 5321 section 4.5.3.2.6 gives the reply to a message longer than the others, since giving up on it
# may send the mail twice. By section 4.5.3.2.5, the time to transmit it grows with its size.
_TIMEOUTS_FOR_A_MESSAGE = 5
_BYTES_IN_A_TIMEOUT = 4 * MIB
_EXTENSIONS = {Form.EIGHT_BIT: "8BITMIME", Form.UTF8: "SMTPUTF8"}


@dataclass(frozen=True, slots=True)
class Parcel:
    sender: str
    recipients: Sequence[str]
    copy_in: Callable[[Form], Awaitable[Copy]]
    """The copy is made and signed only once the server has said what it takes."""

    def all(self, result: Result) -> dict[str, Result]:
        return dict.fromkeys(self.recipients, result)


async def greet(client: SMTP) -> None:
    try:
        await client.ehlo()
    except SMTPResponseException as error:
        # RFC 5321 section 3.2: an old server knows only HELO.
        if error.code not in (500, 502):
            raise
        await client.helo()


async def transact(
    client: SMTP, host: str, parcel: Parcel, patience: float, is_relay: bool
) -> dict[str, Result]:
    offered = _form_offered(client)
    copy = await parcel.copy_in(offered)

    def unable(what: str, form: Form) -> Result:
        text = f"{host} does not offer {_EXTENSIONS[form]}, which {what} needs: it has no ASCII form"
        return Result("failed", Reply(text=text, host=host))

    if copy.need.form > offered:
        return parcel.all(unable(copy.need.cause, copy.need.form))
    results = {
        each: unable("the recipient's address", Form.UTF8)
        for each in parcel.recipients
        if offered < Form.UTF8 and not each.isascii()
    }
    transactions = _Transactions(client, host, parcel.sender, copy, patience, is_relay)
    return results | await transactions.run([each for each in parcel.recipients if each not in results])


def _form_offered(client: SMTP) -> Form:
    if not client.supports_extension("8bitmime"):
        return Form.SEVEN_BIT
    return Form.UTF8 if client.supports_extension("smtputf8") else Form.EIGHT_BIT


class _Transactions:
    """Drives each command itself, since `sendmail` loses the refused recipients if DATA fails."""

    def __init__(
        self, client: SMTP, host: str, sender: str, copy: Copy, patience: float, is_relay: bool
    ) -> None:
        self._client, self._host, self._patience, self._is_relay = client, host, patience, is_relay
        self._sender, self._copy = sender, copy
        self._waiting: deque[str] = deque()
        self._results: dict[str, Result] = {}
        self._most = 0

    async def run(self, recipients: Sequence[str]) -> dict[str, Result]:
        """RFC 5321 section 4.5.3.1.8: those who do not fit into one transaction go into the next."""
        self._waiting.extend(recipients)
        self._most = _RECIPIENTS_OF_A_RELAY if self._is_relay else len(recipients)
        try:
            while self._waiting:
                if (reply := await self._mail()).code != 250:
                    return dict.fromkeys(recipients, refused_sender(reply)) | self._results
                if accepted := await self._name_recipients():
                    await self._data(accepted)
                if self._waiting:
                    await self._say("RSET")
        except NETWORK_ERRORS as error:
            self._client.close()
            broken = Result("deferred", reply_of(error, self._host))
            return dict.fromkeys(recipients, broken) | self._results
        return self._results

    async def _mail(self) -> Reply:
        form = self._copy.need.form
        options = [f"SIZE={len(self._copy.message)}"] if self._client.supports_extension("size") else []
        if form >= Form.EIGHT_BIT:
            options.append("BODY=8BITMIME")
        if form is Form.UTF8 or not all(each.isascii() for each in self._waiting):
            options.append("SMTPUTF8")
        return await self._say(f"MAIL FROM:<{self._sender}>", *options)

    async def _name_recipients(self) -> list[str]:
        """Returns those whom the server accepted."""
        accepted: list[str] = []
        while self._waiting and len(accepted) < self._most:
            reply = await self._say(f"RCPT TO:<{self._waiting[0]}>")
            if reply.code in (250, 251):
                accepted.append(self._waiting.popleft())
            elif accepted and may_mean_too_many_recipients(reply.text):
                # If it meant something else, the next transaction shows that: this one is its first.
                break
            else:
                self._results[self._waiting.popleft()] = refused_recipient(reply, self._is_relay)
        return accepted

    async def _data(self, accepted: list[str]) -> None:
        message = self._copy.message
        timeout = self._patience * (_TIMEOUTS_FOR_A_MESSAGE + len(message) / _BYTES_IN_A_TIMEOUT)
        try:
            result = Result("sent", reply_of(await self._client.data(message, timeout=timeout), self._host))
        except SMTPDataError as error:
            reply = reply_of(error, self._host)
            if len(accepted) > 1 and says_too_many_recipients(reply.text):
                self._most = len(accepted) // 2
                self._waiting.extendleft(reversed(accepted))
                return
            result = refused_message(reply, self._is_relay, is_to_one=len(accepted) == 1)
            # It may have come before the whole message was out, so the connection is not one to keep.
            if reply.code == 421 or not self._waiting:
                self._client.close()
        self._results |= dict.fromkeys(accepted, result)

    async def _say(self, *words: str) -> Reply:
        return reply_of(await self._client.execute_command(*(word.encode() for word in words)), self._host)
