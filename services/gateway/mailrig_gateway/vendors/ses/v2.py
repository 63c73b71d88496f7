"""`SendEmail` and `SendBulkEmail`."""

from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import JSONResponse

from mailrig_contracts import ids
from mailrig_contracts.limits import MIB
from mailrig_core.errors import Refusal
from mailrig_gateway.vendors.credentials import NoCredentials
from mailrig_gateway.vendors.problems import Kind, Problem
from mailrig_gateway.vendors.ses import sending

router = APIRouter(prefix="/ses/v2/email")

_LARGEST = 40 * MIB
_TYPES = {
    Kind.CREDENTIALS: "UnrecognizedClientException",
    Kind.NOT_SERVED: "NotFoundException",
    Kind.REJECTED: "MessageRejected",
    Kind.THROTTLED: "TooManyRequestsException",
    Kind.FAILED: "InternalFailure",
}


@router.post("/outbound-emails")
async def send_email(request: Request) -> Response:
    intake = await sending.open_intake(request)
    return _reply({"MessageId": await sending.send(intake, await intake.json(), _LARGEST)})


@router.post("/outbound-bulk-emails")
async def send_bulk_email(request: Request) -> Response:
    intake = await sending.open_intake(request)
    answers = await sending.send_bulk(intake, await intake.json(), _LARGEST)
    return _reply({"BulkEmailEntryResults": list(map(_result, answers))})


def _result(answer: str | Refusal) -> dict[str, str]:
    if isinstance(answer, str):
        return {"Status": "SUCCESS", "MessageId": answer}
    problem = Problem.of_item(answer)
    status = "MESSAGE_REJECTED" if problem.kind is Kind.REJECTED else "INVALID_PARAMETER"
    return {"Status": status, "Error": problem.text}


def _reply(body: dict[str, Any], status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse(body, status, {"x-amzn-RequestId": ids.new_uuid(), **(headers or {})})


def error_reply(problem: Problem) -> Response:
    name = _TYPES.get(problem.kind, "BadRequestException")
    if isinstance(problem.error, NoCredentials):
        name = "MissingAuthenticationTokenException"
    elif problem.status == 503:
        name = "ServiceUnavailable"
    status = 400 if problem.kind is Kind.TOO_LARGE else problem.status
    return _reply({"message": problem.text}, status, {"x-amzn-ErrorType": name, **problem.headers})
