"""Mail for the tests to send, and the public samples."""

from email.message import EmailMessage
from email.policy import SMTP
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def shared(path):
    if not (SHARED / path).exists():
        pytest.skip(f"../shared/{path} is not there", allow_module_level=True)
    return SHARED / path


def letter(subject="Hello", text="Hi", html=None, files=(), **headers):
    """Composed by the stdlib, so that mailrig's own composer is not its reader's only witness."""
    message = EmailMessage(SMTP)
    for name, value in {"From": "App <app@example.com>", "Subject": subject, **headers}.items():
        if value is not None:
            message[name.replace("_", "-")] = value
    message.set_content(text)
    if html:
        message.add_alternative(html, subtype="html")
    for name, content_type, data in files:
        message.add_attachment(data, *content_type.split("/"), filename=name)
    return message.as_bytes()
