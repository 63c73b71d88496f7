"""`mailrig send` and `release`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

import mailrig
from mailrig_cli.client.connecting import ApiKey, DataDir, Exit, Url, connected, fail, note
from mailrig_cli.client.naming import MESSAGE_HELP, message_id
from mailrig_cli.client.output import emit_json, emit_row
from mailrig_cli.commands.options import Json, duration_option

Recipients = Annotated[list[str] | None, typer.Option(metavar="ADDRESS", help="Repeatable.")]
Body = Annotated[str | None, typer.Option(metavar="BODY", help="That body; - reads it from stdin.")]
Timeout = Annotated[float, duration_option("How long to wait for its outcome.")]


def send(
    to: Recipients = None,
    cc: Recipients = None,
    bcc: Recipients = None,
    reply_to: Recipients = None,
    from_: Annotated[
        str | None, typer.Option("--from", metavar="ADDRESS", help="[default: a new mailbox]")
    ] = None,
    subject: Annotated[str | None, typer.Option(metavar="TEXT", help="Required, as is --to.")] = None,
    text: Body = None,
    html: Body = None,
    attach: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Repeatable.")] = None,
    inline: Annotated[
        list[str] | None,
        typer.Option(metavar="[ID=]FILE", help="For the HTML to show as cid:ID, or by its name. Repeatable."),
    ] = None,
    header: Annotated[list[str] | None, typer.Option(metavar="'X-NAME: VALUE'", help="Repeatable.")] = None,
    eml: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Send this saved message instead; - is stdin.")
    ] = None,
    timeout: Timeout = 10,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Send a message and print its id."""
    if eml and any((cc, bcc, reply_to, subject, text, html, attach, inline, header)):
        fail(Exit.USAGE, "With --eml, only --to and --from can be changed")
    if not eml and (not to or subject is None):
        fail(Exit.USAGE, "Give --to and --subject, or --eml")
    if text == html == "-":
        fail(Exit.USAGE, "Only one body can come from stdin")
    headers = dict(map(_header, header or ()))
    files = [mailrig.File(path.name, _read(path)) for path in attach or ()]
    files += map(_inline, inline or ())
    with connected(url, api_key, data_dir) as client:
        if eml:
            queued = client.upload(_read(eml), to=to, from_=from_)
        else:
            queued = client.send(
                to or (),
                subject or "",
                from_=from_,
                cc=cc,
                bcc=bcc,
                reply_to=reply_to,
                text=_body(text),
                html=_body(html),
                attachments=files,
                headers=headers,
            )
        _report(client, queued, timeout, as_json)


def release(
    email_id: Annotated[str, typer.Argument(metavar="ID", help=MESSAGE_HELP)],
    to: Annotated[list[str], typer.Option(metavar="ADDRESS", help="Its only recipients. Repeatable.")],
    from_: Annotated[str | None, typer.Option("--from", metavar="ADDRESS", help="Replaces From.")] = None,
    timeout: Timeout = 10,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Send a caught message on, and print the copy's id."""
    with connected(url, api_key, data_dir) as client:
        _report(client, client.release(message_id(client, email_id), to, from_=from_), timeout, as_json)


def _report(client: "mailrig.Client", queued: "mailrig.QueuedMessage", timeout: float, as_json: bool) -> None:
    for warning in queued.warnings:
        note(f"Warning: {warning}")
    try:
        outcome = client.wait_for_outcome(queued.id, timeout=timeout)
        status, reason = outcome.status, outcome.reason
    except mailrig.MailrigError:
        # It was accepted, and failing now would invite a second send.
        status, reason = "queued", None
    sent: dict[str, object] = {"emailId": queued.id, "mailbox": queued.mailbox, "from": queued.from_}
    if queued.warnings:
        sent["warnings"] = queued.warnings
    emit_json(sent | {"status": status, "reason": reason}) if as_json else emit_row([queued.id])
    if status == "failed":
        fail(Exit.REFUSED, f"The send failed: {reason}")
    if status == "queued" and timeout:
        note(f"It is still queued: follow it with `mailrig show {queued.id}`.")


def _header(line: str) -> tuple[str, str]:
    name, colon, value = line.partition(":")
    if not colon:
        fail(Exit.USAGE, "A --header looks like 'X-Name: value'")
    return name.strip(), value.strip()


def _inline(given: str) -> "mailrig.File":
    content_id, equals, name = given.partition("=")
    path = Path(name if equals else given)
    return mailrig.File(path.name, _read(path), content_id=content_id if equals else path.name)


def _body(given: str | None) -> str | None:
    if given != "-":
        return given
    data = sys.stdin.buffer.read()
    try:
        # Windows tools write a byte-order mark, or UTF-16.
        return data.decode(json.detect_encoding(data))
    except UnicodeDecodeError as error:
        fail(
            Exit.USAGE, f"The body is not {error.encoding.upper()} at byte {error.start}: convert it to UTF-8"
        )


def _read(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        fail(Exit.USAGE, f"Cannot read {path} ({str(error.strerror).lower()})")
