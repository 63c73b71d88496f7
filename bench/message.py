"""The message that is measured: a multipart of about 11 KB with text and HTML."""

from email.message import EmailMessage
from email.policy import SMTP

SENDER = "app@example.com"
LINK = "https://app.example.com/verify?token=0123456789abcdef"
_SENTENCE = "Thank you for signing up. Your account is almost ready, and one step remains. "
_ROW = '<tr><td style="padding:8px 24px;font-family:Arial,sans-serif;color:#333333">{}</td></tr>\n'


def sample(recipient: str) -> bytes:
    message = EmailMessage(SMTP)
    message["From"] = f"Example App <{SENDER}>"
    message["To"] = recipient
    message["Subject"] = "Verify your email address"
    message["Date"] = "Mon, 21 Dec 2026 10:00:00 +0000"
    message.set_content(f"{_SENTENCE}\n" * 30 + f"{LINK}\n")
    rows = _ROW.format(_SENTENCE) * 44 + _ROW.format(f'<a href="{LINK}">Verify</a>')
    message.add_alternative(f"<html><body><table>{rows}</table></body></html>", subtype="html")
    return message.as_bytes()
