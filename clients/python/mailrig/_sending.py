"""Builds a send, and stages the files that are too large to travel inside it."""

import base64
import mimetypes
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias, TypedDict

from mailrig._decoding import called
from mailrig._errors import MailrigError
from mailrig._steps import Request, Steps, fetch, path

__tracebackhide__ = True

_INLINE_BYTES = 1024 * 1024


@dataclass(frozen=True)
class File:
    """A file to attach. Without a `content_type`, that is guessed from `name`.

    With a `content_id` such as "logo", it is inline, and the HTML shows it as `<img src="cid:logo">`.
    """

    name: str
    data: bytes = field(repr=False)
    content_type: str | None = None
    content_id: str | None = None


@dataclass(frozen=True, kw_only=True)
class StagedAttachment:
    """A file that the server keeps for a day, for any number of sends to attach."""

    id: str = called("attachmentId")
    filename: str
    size: int
    content_type: str
    content_id: str | None = None
    """That of the `File` that was staged."""


@dataclass(frozen=True, kw_only=True)
class QueuedMessage:
    """A send that was accepted. `client.wait_for_outcome(id)` says what became of it."""

    id: str = called("emailId")
    mailbox: str
    from_: str
    warnings: list[str] = field(default_factory=list, hash=False)
    """The fields that the server ignored."""


Addresses: TypeAlias = str | Sequence[str]
FileOrPath: TypeAlias = File | str | os.PathLike[str]


class Letter(TypedDict, total=False):
    text: str | None
    html: str | None
    from_: str | None
    cc: Addresses | None
    bcc: Addresses | None
    reply_to: Addresses | None
    attachments: Sequence[FileOrPath | StagedAttachment]
    headers: Mapping[str, str] | None
    """Only `X-*` headers."""
    idempotency_key: str | None
    """A repeat with the same key, within a day, sends nothing."""


def as_list(addresses: Addresses | None) -> list[str] | None:
    return [addresses] if isinstance(addresses, str) else None if addresses is None else list(addresses)


def as_file(given: FileOrPath) -> File:
    return given if isinstance(given, File) else File(Path(given).name, Path(given).read_bytes())


def stage(mailbox: str, file: File) -> Steps[StagedAttachment]:
    part = (file.name, file.data, _content_type(file))
    request = Request("POST", path("attachments", "upload"), form={"mailbox": mailbox}, file=part)
    return replace((yield from fetch(StagedAttachment, request)), content_id=file.content_id)


def post(route: str, fields: Mapping[str, Any], letter: Letter) -> Steps[QueuedMessage]:
    if unknown := letter.keys() - Letter.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    if isinstance(given := letter.get("attachments", ()), str):
        raise TypeError("attachments must be a list")
    files = [each if isinstance(each, StagedAttachment) else as_file(each) for each in given]
    holder: str | None = None
    attachments = []
    for file in files:
        if isinstance(file, StagedAttachment):
            attachments.append({"name": file.filename, "attachmentId": file.id})
        elif len(file.data) < _INLINE_BYTES:
            content = base64.b64encode(file.data).decode()
            attachments.append({"name": file.name, "contentType": _content_type(file), "content": content})
        else:
            holder = holder or (yield from _new_holder())
            attachments.append({"name": file.name, "attachmentId": (yield from stage(holder, file)).id})
        if file.content_id is not None:
            attachments[-1]["contentId"] = file.content_id
    body = {
        **fields,
        "from": letter.get("from_"),
        "cc": as_list(letter.get("cc")),
        "bcc": as_list(letter.get("bcc")),
        "replyTo": as_list(letter.get("reply_to")),
        "text": letter.get("text"),
        "html": letter.get("html"),
        "headers": dict(letter.get("headers") or {}) or None,
        "attachments": attachments or None,
    }
    request = Request("POST", route, json=body, idempotency_key=letter.get("idempotency_key"))
    queued = yield from fetch(QueuedMessage, request)
    if holder:
        # The mail is on its way, and an error now would invite a second send.
        with suppress(MailrigError):
            yield _cleanup(holder, "0 seconds")
    return queued


def _new_holder() -> Steps[str]:
    """A staged file needs a mailbox, and the sender's may not exist yet. This one goes even if we fail."""
    holder: str = (yield Request("POST", path("mailboxes"), json={"label": "staged attachments"}))["mailbox"]
    yield _cleanup(holder, "1 hour")
    return holder


def _cleanup(mailbox: str, duration: str) -> Request:
    return Request("POST", path("mailboxes", mailbox, "safe-cleanup"), json={"duration": duration})


def _content_type(file: File) -> str:
    guessed, compression = mimetypes.guess_type(file.name)
    return file.content_type or (None if compression else guessed) or "application/octet-stream"
