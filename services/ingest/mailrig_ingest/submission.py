"""A transaction of a client that logged in to a sending account: its mail is sent, not captured."""

from mailrig_contracts.events.emails import Origin
from mailrig_core.accounts.commands import Account
from mailrig_core.capturing.postmaster import is_postmaster
from mailrig_core.commands import Commands
from mailrig_core.errors import Invalid, OverQuota, Refusal
from mailrig_core.sending.addresses import check_address
from mailrig_core.sending.admission import Submitter
from mailrig_ingest.replies import Refused


class Submission:
    def __init__(self, commands: Commands, sender: str, account: Account) -> None:
        self._commands = commands
        self._sender = sender
        self._account = account
        self._recipients: list[str] = []

    @property
    def recipient_count(self) -> int:
        return len(self._recipients)

    async def add_recipient(self, recipient: str) -> None:
        domain = self._commands.settings.domain
        if "@" not in recipient and is_postmaster(recipient, domain):
            recipient = f"{recipient}@{domain}"
        try:
            self._recipients.append(check_address("to", recipient, domain))
        except Invalid:
            raise Refused(553, "5.1.3", "That is not an email address") from None

    async def store(self, raw: bytes, origin: Origin) -> str:
        origin = origin.model_copy(update={"channel": "submission"})
        by = Submitter(self._account.org, origin, account=self._account, keeps_sender=True)
        try:
            return (await self._commands.sends.verbatim(by, raw, self._sender, self._recipients)).email_id
        except OverQuota as refusal:
            code = 451 if refusal.retry_after else 550
            raise Refused(code, f"{code // 100}.7.1", str(refusal)) from None
        except Refusal as refusal:
            raise Refused(550, "5.7.1", str(refusal)[:450]) from None
