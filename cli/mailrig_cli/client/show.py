"""`mailrig show`."""

import base64
import json
from typing import Annotated

import typer

import mailrig
from mailrig_cli.client import output
from mailrig_cli.client.connecting import ApiKey, DataDir, Exit, Url, connected, fail
from mailrig_cli.client.naming import MESSAGE_HELP, message_id
from mailrig_cli.client.output import cell, emit_exactly, emit_json, emit_text
from mailrig_cli.commands.options import Json


def show(
    email_id: Annotated[str, typer.Argument(metavar="ID", help=MESSAGE_HELP)],
    html: Annotated[bool, typer.Option("--html", help="Print only its sanitized HTML.")] = False,
    raw_html: Annotated[
        bool, typer.Option("--raw-html", help="Print only its HTML, as it was written.")
    ] = False,
    raw: Annotated[bool, typer.Option("--raw", help="Print only its bytes, as they arrived.")] = False,
    as_json: Json = False,
    url: Url = None,
    api_key: ApiKey = None,
    data_dir: DataDir = None,
) -> None:
    """Print a message and its history."""
    if html + raw_html + raw > 1:
        fail(Exit.USAGE, "Give only one of --html, --raw-html and --raw")
    with connected(url, api_key, data_dir) as client:
        email_id = message_id(client, email_id)
        if raw:
            data = client.raw(email_id)
            emit_json({"rawBase64": base64.b64encode(data).decode()}) if as_json else emit_exactly(data)
            return
        message = client.message(email_id)
        if html or raw_html:
            markup = client.html(email_id) if raw_html else message.html
            if markup is None:
                fail(Exit.NOTHING, f"The message {message.subject!r} has no HTML")
            emit_json({"html": markup}) if as_json else emit_exactly(markup.encode())
        elif as_json:
            emit_json(output.as_json(message) | {"events": client.events(email_id)})
        else:
            emit_message(message)
            _section("History", [_step(event) for event in client.events(email_id)])


def emit_message(message: "mailrig.Message") -> None:
    verdicts = f"SPF {message.spf_result}, DKIM {message.dkim_result}, DMARC {message.dmarc_result}"
    heading = {
        "Id": message.id,
        "Status": message.status,
        "Time": message.time,
        "From": message.from_,
        "To": message.to,
        "Cc": message.cc,
        "Reply-To": [each.address for each in message.addresses.reply_to],
        "Subject": message.subject,
        "Tags": message.tags,
        "Codes": message.codes,
        "Action": message.action_link,
        "Verdicts": message.spf_result and verdicts,
    }
    for name, value in heading.items():
        if value:
            print(f"{name:<9}{cell(value)}")
    print()
    emit_text((message.text or ("(Only HTML: see `mailrig show --html`.)" if message.html else "")).rstrip())
    linked = {each.href for each in message.anchors}
    anchors = [f"{each.href}  {each.text}".rstrip() for each in message.anchors]
    _section("Links", anchors + [url for url in message.urls if url not in linked])
    files = [f"{each.filename or '-'}  {each.content_type}  {each.size:,} B" for each in message.attachments]
    _section("Attachments", files)
    _section("Provider", _provided(message.provider) if message.provider else [])
    _section("Warnings", message.warnings)


def _provided(provider: "mailrig.Provider") -> list[str]:
    facts = {
        provider.vendor: provider.id,
        "template": provider.template_id,
        "data": provider.template_data and json.dumps(provider.template_data, ensure_ascii=False),
        "metadata": provider.metadata and json.dumps(provider.metadata, ensure_ascii=False),
        "scheduled": provider.scheduled_at,
    }
    return [f"{name}: {value}" for name, value in facts.items() if value]


def _section(title: str, lines: list[str]) -> None:
    if lines:
        print(f"\n{title}", *(f"  {cell(line)}" for line in lines), sep="\n")


def _step(event: "mailrig.HistoryEvent") -> str:
    retry = event.next_attempt_at and f"next attempt at {cell(event.next_attempt_at)}"
    facts = (event.channel, event.ip, event.recipient, event.host, event.smtp_code, event.detail, retry)
    return "  ".join([cell(event.occurred_at), event.event, *(str(each) for each in facts if each)])
