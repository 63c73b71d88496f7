"""One attempt at a webhook: post it, record the attempt, then set the next one."""

import random
import time
from dataclasses import asdict

from mailrig_contracts import clock, durations
from mailrig_contracts.events.callbacks import WebhookAttempted
from mailrig_contracts.events.emails import EmailsErased
from mailrig_contracts.jobs import DeliverWebhook
from mailrig_core.callbacks.commands import Callback
from mailrig_core.callbacks.payloads import signed_headers
from mailrig_core.commands import Commands
from mailrig_runtime.process.logging import logger
from mailrig_runtime.reactions.lanes import Lanes
from mailrig_runtime.signing import WrongSecretKey
from mailrig_webhooks.metrics import ATTEMPTS
from mailrig_webhooks.posting import Answer, Poster
from mailrig_webhooks.standard import standard_headers

_JITTER = 0.2


class Deliverer:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._runtime = commands.runtime
        self._settings = commands.settings
        self._poster = Poster(commands.callbacks.targets, commands.settings.webhook_timeout)
        self._lanes = Lanes()

    async def close(self) -> None:
        await self._poster.close()

    async def attempt(self, job: DeliverWebhook) -> None:
        async with self._lanes.turn(job.callback_id):
            callback = (await self._commands.callbacks.of_org(job.org)).get(job.callback_id)
            if callback is None or await self._is_erased(job):
                return
            began, is_wanted = time.monotonic(), callback.enabled or job.manual
            answer = await self._post(callback, job) if is_wanted else Answer("The callback is disabled")
        next_attempt_at = self._next_attempt_at(job) if answer.error and is_wanted else None
        attempted = WebhookAttempted(
            org=job.org,
            mailbox=job.mailbox,
            callback_id=callback.id,
            webhook=job.webhook,
            duration_ms=round((time.monotonic() - began) * 1000),
            manual=job.manual,
            next_attempt_at=next_attempt_at,
            **asdict(answer),
        )
        if not job.mailbox:
            await self._runtime.log.append(attempted)
        elif not await self._commands.mailboxes.append(job.mailbox, attempted):
            return
        outcome = "retrying" if next_attempt_at else "failed" if answer.error else "delivered"
        ATTEMPTS.labels(outcome).inc()
        logger.info(
            f"webhook {outcome}",
            email_id=job.webhook.email_id,
            callback=callback.id,
            status=answer.status_code,
        )
        if next_attempt_at:
            await self._runtime.jobs.put(
                job.model_copy(update={"attempt": job.attempt + 1}), at=next_attempt_at
            )
        if job.mailbox and job.webhook.email_id and await self._is_erased(job):
            # That happened during the attempt, which has just left its record behind the erasure.
            again = EmailsErased(
                org=job.org, mailbox=job.mailbox, email_ids=(job.webhook.email_id,), sequences=(0,)
            )
            await self._commands.mailboxes.append(job.mailbox, again)
        if is_wanted:
            await self._note_health(job.org, callback, is_healthy=not answer.error)

    async def _is_erased(self, job: DeliverWebhook) -> bool:
        return bool(job.sequence) and not await self._runtime.log.at(job.sequence)

    async def _post(self, callback: Callback, job: DeliverWebhook) -> Answer:
        try:
            secret = self._runtime.sealer.open(callback.sealed_secret)
        except WrongSecretKey as error:
            return Answer(str(error))
        own = signed_headers(callback.dialect, secret, job.webhook)
        return await self._poster.post(
            callback.url, job.webhook.body, own | standard_headers(secret, job.webhook)
        )

    def _next_attempt_at(self, job: DeliverWebhook) -> int | None:
        pauses = self._settings.webhook_retries
        if job.manual or job.attempt > len(pauses):
            return None
        return clock.now() + round(
            pauses[job.attempt - 1] * random.uniform(1 - _JITTER, 1 + _JITTER) * clock.SECOND
        )

    async def _note_health(self, org: str, callback: Callback, is_healthy: bool) -> None:
        """Since when a callback has been failing is transient: losing that only gives it longer."""
        key = f"failing-since.{callback.id}"
        entry = await self._runtime.transient.get(key)
        since = int(entry.data) if entry and entry.data else None
        if is_healthy:
            if since:
                await self._runtime.transient.put(key, b"")
            if not callback.enabled:
                await self._commands.callbacks.set_enabled(org, callback.id, True)
        elif since is None:
            await self._runtime.transient.put(key, str(clock.now()).encode())
        elif callback.enabled and clock.now() - since > durations.to_millis(
            self._settings.webhook_disable_after
        ):
            await self._commands.callbacks.set_enabled(org, callback.id, False)
            logger.warning("callback disabled: it has done nothing but fail", callback=callback.id)
