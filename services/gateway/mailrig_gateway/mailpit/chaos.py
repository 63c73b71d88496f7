"""`/api/v1/chaos`: random SMTP errors for the mail of this one mailbox."""

from fastapi import APIRouter, Response
from pydantic import Field

from mailrig_contracts.events.mailboxes import Chaos, Trigger
from mailrig_core.errors import Invalid
from mailrig_gateway.http.shared_inbox import SharedInbox
from mailrig_gateway.mailpit.wire import READ, Given, as_json, read_given

router = APIRouter(prefix="/api/v1/chaos")


class GivenTrigger(Given):
    error_code: int = 0
    probability: int = Field(0, ge=0, le=100)


class Triggers(Given):
    sender: GivenTrigger = GivenTrigger()
    recipient: GivenTrigger = GivenTrigger()
    authentication: GivenTrigger = GivenTrigger()


@router.api_route("", methods=READ)
async def get_chaos(inbox: SharedInbox) -> Response:
    mailbox = await inbox.call.commands.mailboxes.find(inbox.mailbox)
    return _described((mailbox and mailbox.chaos) or Chaos())


@router.put("")
async def set_chaos(inbox: SharedInbox) -> Response:
    """What is left out goes back to its default."""
    triggers = {}
    for step, given in await read_given(inbox.call.request, Triggers):
        code = given.error_code or getattr(Chaos(), step).smtp_code
        if not 400 <= code <= 599:
            raise Invalid(f"{step.title()}.ErrorCode", "must be 400 to 599")
        triggers[step] = Trigger(smtp_code=code, percent=given.probability)
    await inbox.call.commands.mailboxes.set_chaos(inbox.call.org, inbox.mailbox, chaos := Chaos(**triggers))
    return _described(chaos)


def _described(chaos: Chaos) -> Response:
    return as_json(
        {step.title(): {"ErrorCode": each.smtp_code, "Probability": each.percent} for step, each in chaos}
    )
