"""`SendEmail`, `SendRawEmail`, `SendTemplatedEmail` and `SendBulkTemplatedEmail`, in AWS's query protocol."""

import re
from collections.abc import Iterable
from typing import Any
from xml.sax.saxutils import escape

from fastapi import APIRouter, Request, Response
from pydantic import Field

from mailrig_contracts import ids
from mailrig_contracts.limits import MIB
from mailrig_core.errors import Invalid, Refusal
from mailrig_gateway.vendors.credentials import NoCredentials
from mailrig_gateway.vendors.fields import validated
from mailrig_gateway.vendors.problems import Kind, NotServed, Problem
from mailrig_gateway.vendors.ses import sending
from mailrig_gateway.vendors.ses.requests import Shape

router = APIRouter()

_LARGEST = 10 * MIB
_DEEPEST = 8
_NAMESPACE = "http://ses.amazonaws.com/doc/2010-12-01/"
_CODES = {
    Kind.CREDENTIALS: "InvalidClientTokenId",
    Kind.NOT_SERVED: "InvalidAction",
    Kind.MALFORMED: "MalformedQueryString",
    Kind.MISSING: "ValidationError",
    Kind.REJECTED: "MessageRejected",
    Kind.THROTTLED: "Throttling",
    Kind.FAILED: "InternalFailure",
}


class Sent(Shape):
    source: str


class Bulk(Sent):
    destinations: list[dict[str, Any]] = Field(max_length=50)


@router.post("/ses")
async def act(request: Request) -> Response:
    intake = await sending.open_intake(request)
    given = _nested(await intake.pairs())
    action = given.get("Action")
    if action == "SendBulkTemplatedEmail":
        answers = await sending.send_bulk(intake, _as_bulk(given), _LARGEST)
        result = _tag("Status", "".join(_tag("member", _status(each)) for each in answers))
    else:
        result = _tag("MessageId", await sending.send(intake, _as_email(given), _LARGEST))
    return _reply(f"{action}Response", _tag(f"{action}Result", result))


def _as_email(given: dict[str, Any]) -> dict[str, Any]:
    email = _sender(given) | {"Destination": given.get("Destination"), "EmailTags": given.get("Tags")}
    match given.get("Action"):
        case "SendRawEmail":
            email["Destination"] = {"ToAddresses": given.get("Destinations")}
            return email | {"Content": {"Raw": given.get("RawMessage", {})}}
        case "SendEmail":
            content = {"Simple": given.get("Message", {})}
        case "SendTemplatedEmail":
            content = _template(given, "TemplateData")
        case other:
            raise NotServed(f"Action={other}")
    validated(Sent, given)
    return email | {"Content": content}


def _as_bulk(given: dict[str, Any]) -> dict[str, Any]:
    entries = [
        each | {"ReplacementEmailContent": {"ReplacementTemplate": each}}
        for each in validated(Bulk, given).destinations
    ]
    return _sender(given) | {
        "DefaultContent": _template(given, "DefaultTemplateData"),
        "DefaultEmailTags": given.get("DefaultTags"),
        "BulkEmailEntries": entries,
    }


def _sender(given: dict[str, Any]) -> dict[str, Any]:
    return {"FromEmailAddress": given.get("Source"), "ReplyToAddresses": given.get("ReplyToAddresses")}


def _template(given: dict[str, Any], data: str) -> dict[str, Any]:
    names = {"TemplateName": "Template", "TemplateArn": "TemplateArn", "TemplateData": data}
    return {"Template": {new: given.get(old) for new, old in names.items()}}


def _nested(pairs: Iterable[tuple[str, str]]) -> dict[str, Any]:
    """`Tags.member.1.Name=a` gives `{"Tags": [{"Name": "a"}]}`."""
    root: dict[str, Any] = {}
    for key, value in pairs:
        *path, last = key.split(".", _DEEPEST)
        # An empty list is written as its name alone.
        if not value and last != "Data" and not last.isdigit():
            continue
        node: Any = root
        for step in path:
            if not isinstance(node := node.setdefault(step, {}), dict):
                raise Invalid(key[:80], "is inside a parameter that has a value of its own")
        node[last] = value
    return {name: _with_lists(value) for name, value in root.items()}


def _with_lists(node: Any) -> Any:
    if not isinstance(node, dict):
        return node
    if isinstance(members := node.get("member"), dict):
        return [_with_lists(members[each]) for each in sorted(members, key=lambda each: (len(each), each))]
    return {name: _with_lists(value) for name, value in node.items()}


def _status(answer: str | Refusal) -> str:
    if isinstance(answer, str):
        return _tag("Status", "Success") + _tag("MessageId", answer)
    problem = Problem.of_item(answer)
    status = "MessageRejected" if problem.kind is Kind.REJECTED else "InvalidParameterValue"
    return _tag("Status", status) + _tag("Error", _text(problem.text))


def _tag(name: str, inner: str) -> str:
    return f"<{name}>{inner}</{name}>"


def _text(text: str) -> str:
    """XML has no way to write these characters."""
    return escape(re.sub("[\x00-\x1f\ufffe\uffff]", "?", text))


def _reply(root: str, inner: str, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    named = _tag("RequestId", request_id := ids.new_uuid())
    inner += _tag("ResponseMetadata", named) if status == 200 else named
    headers = {"x-amzn-RequestId": request_id, **(headers or {})}
    return Response(f'<{root} xmlns="{_NAMESPACE}">{inner}</{root}>', status, headers, "text/xml")


def error_reply(problem: Problem) -> Response:
    code = _CODES.get(problem.kind, "InvalidParameterValue")
    if isinstance(problem.error, NoCredentials):
        code = "MissingAuthenticationToken"
    elif problem.status == 503:
        code = "ServiceUnavailable"
    status = 400 if problem.kind in (Kind.TOO_LARGE, Kind.NOT_SERVED) else problem.status
    blame = _tag("Type", "Receiver" if status >= 500 else "Sender")
    error = _tag("Error", blame + _tag("Code", code) + _tag("Message", _text(problem.text)))
    return _reply("ErrorResponse", error, status, problem.headers)
