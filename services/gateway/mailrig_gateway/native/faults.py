"""`/api/mailboxes/{mailbox}/faults`: SMTP errors on request, for testing how an app retries."""

from typing import Annotated, Literal

from fastapi import APIRouter
from pydantic import ConfigDict, Field, StrictInt

from mailrig_contracts.events.mailboxes import Fault
from mailrig_core.errors import Invalid
from mailrig_gateway.http.bodies import read_json
from mailrig_gateway.http.context import Caller, Named
from mailrig_gateway.http.documenting import json_body
from mailrig_gateway.http.schemas import Body
from mailrig_gateway.native.mailboxes import Success

router = APIRouter(prefix="/api/mailboxes/{mailbox}/faults", tags=["mailboxes"])


class SetFault(Body):
    # A misspelt field would set another fault than the one that was meant.
    model_config = ConfigDict(extra="forbid")

    smtp_code: StrictInt | None = Field(
        None, description="400 to 599. With 250 or none, the recipient is accepted after the delay."
    )
    times: Annotated[StrictInt, Field(ge=1, le=1000)] = 1
    delay_ms: Annotated[StrictInt, Field(ge=0, le=120_000)] = 0


class FaultInfo(Body):
    success: Literal[True] = True
    smtp_code: int
    times: int
    delay_ms: int


@router.put("", openapi_extra=json_body(SetFault))
async def set_fault(call: Caller, mailbox: Named) -> FaultInfo:
    """The next `times` RCPTs for the mailbox get `smtpCode`, after `delayMs`. This replaces any other."""
    body = await read_json(call.request, SetFault)
    code = 250 if body.smtp_code is None else body.smtp_code
    if not 400 <= code <= 599 and not (code == 250 and body.delay_ms):
        raise Invalid("smtpCode", "must be 400 to 599, unless the fault is only a delayMs")
    fault = Fault(smtp_code=code, times=body.times, delay_ms=body.delay_ms)
    await call.commands.mailboxes.set_fault(call.org, mailbox, fault)
    return FaultInfo(**fault.model_dump())


@router.delete("")
async def clear_fault(call: Caller, mailbox: Named) -> Success:
    """Takes mail as usual again."""
    await call.commands.mailboxes.set_fault(call.org, mailbox, None)
    return Success()
