"""One attempt at a send's outside recipients: deliver, record each outcome, then set the next attempt."""

from collections.abc import Sequence

from mailrig_contracts import clock
from mailrig_contracts.events.outcomes import (
    EmailBounced,
    EmailDeferred,
    EmailFailed,
    EmailSent,
    Outcome,
    Reply,
)
from mailrig_contracts.jobs import DeliverEmail
from mailrig_core.commands import Commands
from mailrig_core.sending.outcomes import Send, outcome_of
from mailrig_mail.writing.forms import Form
from mailrig_runtime.reactions.lanes import Lanes
from mailrig_runtime.runtime import patiently
from mailrig_runtime.signing import WrongSecretKey
from mailrig_sender.direct import Direct
from mailrig_sender.outgoing import Copy, outgoing_copy
from mailrig_sender.relay import Relay
from mailrig_sender.replies import Result
from mailrig_sender.transaction import Parcel

_NO_ROUTE = "No mail leaves this instance: set MAILRIG_RELAY_URL or MAILRIG_DIRECT_DELIVERY"


class Courier:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._lanes = Lanes()
        self._route: Relay | Direct | None = None
        if url := commands.settings.relay_url:
            self._route = Relay(url, commands.settings)
        elif commands.settings.direct_delivery:
            self._route = Direct(commands.settings, commands.runtime.dns)

    def close(self) -> None:
        if isinstance(self._route, Relay):
            self._route.close()

    async def attempt(self, job: DeliverEmail) -> None:
        async with self._lanes.turn(job.recipients[0].rpartition("@")[2].lower()):
            send = await self._commands.outcomes.find(job.sequence)
            if send is None or not await self._commands.mailboxes.find(send.queued.mailbox):
                return
            # A job can come twice, so the log decides who is still owed this attempt.
            due = [
                each
                for each in job.recipients
                if send.is_pending(each) and _attempts(send, each) < job.attempt
            ]
            results = await self._deliver(send, due) if due else {}
        next_attempt_at = self._next_attempt_at(job.attempt)
        for recipient, result in results.items():
            outcome = self._outcome(send, recipient, result, job.attempt, next_attempt_at)
            # Giving up here would have the mail sent again.
            await patiently(lambda: self._commands.outcomes.record(send, outcome))  # noqa: B023
        deferrals = [
            each for to in job.recipients if send.is_pending(to) and (each := send.last_deferral(to))
        ]
        if deferrals and deferrals[0].attempt == job.attempt:
            later = {"attempt": job.attempt + 1, "recipients": tuple(each.recipient for each in deferrals)}
            await self._commands.runtime.jobs.put(
                job.model_copy(update=later), at=deferrals[0].next_attempt_at
            )

    async def _deliver(self, send: Send, recipients: Sequence[str]) -> dict[str, Result]:
        commands, queued = self._commands, send.queued

        def failed(reason: str) -> Result:
            return Result("failed", Reply(text=reason))

        if self._route is None:
            return dict.fromkeys(recipients, failed(_NO_ROUTE))
        if (await commands.orgs.get(queued.org)).suspension is not None:
            return dict.fromkeys(recipients, failed("The org was suspended before this email left"))
        suppressed = await commands.suppressions.among(queued.org, recipients)
        results = {each: failed(f"{each} was suppressed before this email left") for each in suppressed}
        recipients = [each for each in recipients if each not in suppressed]
        if not recipients or (raw := await commands.outcomes.blob_of(queued, send.sequence)) is None:
            return results
        try:
            keys, own_domain = commands.dkim_keys, queued.signing_domain
            key = await (keys.of_domain(queued.org, own_domain) if own_domain else keys.of_instance())
        except WrongSecretKey as error:
            return results | dict.fromkeys(recipients, Result("deferred", Reply(text=str(error))))
        domain, token = commands.settings.domain, commands.return_paths.token(send)

        async def copy_in(form: Form) -> Copy:
            return await commands.runtime.offload.run(
                len(raw),
                outgoing_copy,
                raw,
                queued,
                form,
                domain=domain,
                token=token,
                key=key,
                limits=commands.settings.structure_limits,
                is_relayed=isinstance(self._route, Relay),
            )

        return results | await self._route.deliver(Parcel(f"{token}@{domain}", recipients, copy_in))

    def _next_attempt_at(self, attempt: int) -> int | None:
        pauses = self._commands.settings.send_retries
        return clock.now() + round(pauses[attempt - 1] * clock.SECOND) if attempt <= len(pauses) else None

    def _outcome(
        self, send: Send, recipient: str, result: Result, attempt: int, next_at: int | None
    ) -> Outcome:
        queued, reply = send.queued, result.reply
        match result.kind:
            case "sent":
                return outcome_of(queued, EmailSent, recipient, reply, relayed=isinstance(self._route, Relay))
            case "hard" | "refused":
                return outcome_of(queued, EmailBounced, recipient, reply, hard=result.kind == "hard")
            case "deferred" if next_at is not None:
                return outcome_of(
                    queued, EmailDeferred, recipient, reply, attempt=attempt, next_attempt_at=next_at
                )
            case "deferred":
                reply = reply.model_copy(update={"text": f"Gave up after attempt {attempt}: {reply.text}"})
        return outcome_of(queued, EmailFailed, recipient, reply)


def _attempts(send: Send, recipient: str) -> int:
    last = send.last_deferral(recipient)
    return last.attempt if last else 0
