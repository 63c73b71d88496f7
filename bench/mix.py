"""The project's own mail: what apps send, in the kinds, sizes and encodings that their libraries write."""

import random
import string
from collections.abc import Callable
from dataclasses import dataclass
from email.message import EmailMessage
from email.policy import SMTP
from html import escape

_FONT = "font-family:-apple-system,'Segoe UI',Helvetica,Arial,sans-serif"
_PROSE = (
    "This message was sent because of something that happened in your account.",
    "If that was not you, you can ignore it, and nothing will change.",
    "Our support team answers on working days between 9:00 and 17:30.",
    "You can choose which notices you get in the settings of your profile.",
    "For your safety, we never ask for your password by email or by phone.",
    "Prices include 19% tax, and shipping takes 2 to 4 days.",
    "Teams that share a workspace see each other's changes as they are made.",
    "Nous répondons à vos questions du lundi au vendredi.",
)
_CODE_LINES = (
    ("Your sign-in code", "Enter this code to finish signing in. It lasts for 10 minutes."),
    ("Ihr Bestätigungscode", "Geben Sie diesen Code ein, um Ihre Adresse zu bestätigen."),
    ("Tu código de verificación", "Usa este código para continuar. Caduca en 15 minutos."),
    ("確認コード", "次の確認コードを入力してください。"),
)


@dataclass(frozen=True, slots=True)
class _Block:
    text: str
    html: str


class _Writer:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)

    def token(self, length: int, alphabet: str = string.ascii_letters + string.digits) -> str:
        return "".join(self.random.choices(alphabet, k=length))

    def paragraph(self, text: str = "", style: str = "font-size:15px;line-height:24px") -> _Block:
        text = text or " ".join(self.random.sample(_PROSE, 2))
        return _Block(text, f'<p style="{style};margin:16px 0;color:#3c4149;{_FONT}">{escape(text)}</p>')

    def link(self, label: str, style: str = "color:#6b7280;text-decoration:underline") -> _Block:
        url = f"https://app.example.com/{label.split()[0].lower()}?t={self.token(32)}&source=email"
        return _Block(f"{label}: {url}", f'<a href="{escape(url)}" style="{style};{_FONT}">{label}</a>')

    def button(self, label: str) -> _Block:
        link = self.link(label, "background:#3056d3;color:#fff;padding:12px 20px;display:inline-block")
        spacer = (
            '<!--[if mso]><i style="mso-font-width:400%;mso-text-raise:18" hidden>&#8202;</i><![endif]-->'
        )
        return _Block(link.text, spacer + link.html)

    def item(self) -> _Block:
        cells = (f"Article {self.token(5, string.digits)}", f"{self.random.randint(2, 240)}.90 EUR")
        row = "".join(f'<td width="50%" style="padding:8px 0;{_FONT}">{cell}</td>' for cell in cells)
        return _Block("  ".join(cells), f'<table width="100%" cellpadding="0"><tr>{row}</tr></table>')

    def picture(self) -> _Block:
        source = f"https://cdn.example.com/{self.token(12)}.png"
        return _Block("", f'<img src="{source}" alt="Example" width="120" style="display:block;border:0">')


def _code(write: _Writer) -> tuple[str, list[_Block]]:
    subject, line = write.random.choice(_CODE_LINES)
    code = write.token(6, write.random.choice((string.digits, string.digits, string.ascii_uppercase)))
    return subject, [write.paragraph(line), write.paragraph(code, "font-size:32px;font-weight:700")]


def _action(write: _Writer) -> tuple[str, list[_Block]]:
    label = write.random.choice(("Confirm your address", "Reset your password", "Join the team"))
    return label, [write.paragraph(), write.button(label), write.paragraph()]


def _receipt(write: _Writer) -> tuple[str, list[_Block]]:
    items = [write.item() for _ in range(write.random.randint(4, 24))]
    return f"Receipt {write.token(8, string.digits)}", [write.paragraph(), *items, write.button("View order")]


def _digest(write: _Writer) -> tuple[str, list[_Block]]:
    stories = [(write.picture(), write.paragraph(), write.link("Read more")) for _ in range(12)]
    return "What is new this week", [block for story in stories for block in story]


_KINDS: tuple[Callable[[_Writer], tuple[str, list[_Block]]], ...] = (
    *(_code, _action) * 3,
    _code,
    _receipt,
    _digest,
)


def _page(write: _Writer, subject: str, blocks: list[_Block]) -> str:
    rules = "".join(
        f".c{number}{{margin:{number}px 0;color:#{write.token(6, '0123456789abcdef')}}}\n"
        for number in range(write.random.randint(0, 60))
    )
    rows = "\n".join(
        f'<tr><td class="c{number}" align="left" style="padding:0 24px"><div>{block.html}</div></td></tr>'
        for number, block in enumerate(blocks)
    )
    style = f"<style>{rules}@media (max-width:600px){{td{{padding:0 8px!important}}}}</style>"
    table = '<table role="presentation" width="100%" border="0" cellspacing="0" cellpadding="0">'
    return (
        f'<!DOCTYPE html><html><head><meta charset="utf-8"><title>{subject}</title>{style}</head>\n'
        f'<body style="background:#f6f8fa"><div style="display:none">{subject}{"&zwnj;&nbsp;" * 40}</div>\n'
        f"{table}<tr><td>{table}{rows}</table></td></tr></table></body></html>"
    )


def compose(number: int) -> bytes:
    """The same message for the same number. It has no To."""
    write = _Writer(number)
    subject, blocks = _KINDS[number % len(_KINDS)](write)
    footer = [write.paragraph() for _ in range(write.random.randint(1, 5))]
    footer += [write.link(label) for label in ("Help", "Privacy", "Unsubscribe")]
    footer.append(write.paragraph("Example Ltd, 12 Harbour Road, 20457 Hamburg. © 2026"))
    blocks = [write.picture(), *blocks, *footer]
    message = EmailMessage(SMTP)
    message["From"] = "Example App <app@example.com>"
    message["Subject"] = subject
    message["Date"] = "Mon, 21 Dec 2026 10:00:00 +0000"
    encoding = write.random.choice(("quoted-printable", "quoted-printable", "base64"))
    message.set_content("\n\n".join(block.text for block in blocks), cte=encoding)
    if number % 10:
        message.add_alternative(_page(write, subject, blocks), subtype="html", cte=encoding)
        message.set_boundary(write.token(24))
    return message.as_bytes()
