"""The message that is measured: a multipart of about 11 KB with text and HTML."""

import random
from email.message import EmailMessage
from email.policy import SMTP
from functools import cache

SENDER = "app@example.com"
SUBJECT = "Verify your email address"
LINK = "https://app.example.com/verify?token=0123456789abcdef"
_SENTENCE = "Thank you for signing up. Your account is almost ready, and one step remains. "
_ROW = '<tr><td style="padding:8px 24px;font-family:Arial,sans-serif;color:#333333">{}</td></tr>\n'
_ROWS = _ROW.format(_SENTENCE) * 44 + _ROW.format(f'<a href="{LINK}">Verify</a>')
TEXT = f"{_SENTENCE}\n" * 30 + f"{LINK}\n"
HTML = f"<html><body><table>{_ROWS}</table></body></html>"


def sample(recipient: str, size: int = 0) -> bytes:
    """With a `size`, an attachment of random bytes brings it to about that."""
    return f"To: {recipient}\r\n".encode() + _without_recipient(size)


@cache
def _without_recipient(size: int) -> bytes:
    message = EmailMessage(SMTP)
    message["From"] = f"Example App <{SENDER}>"
    message["Subject"] = SUBJECT
    message["Date"] = "Mon, 21 Dec 2026 10:00:00 +0000"
    message.set_content(TEXT)
    message.add_alternative(HTML, subtype="html")
    if size:
        data = random.Random(1).randbytes(size * 57 // 78)
        message.add_attachment(data, "application", "pdf", filename="report.pdf")
    # RFC 5321 section 4.5.2, done once here so that the client need not.
    return message.as_bytes().replace(b"\n.", b"\n..")
