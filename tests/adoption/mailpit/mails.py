"""The mail that both servers get: each with its recipients, by a name."""

import base64

from tests.harness.mail import letter

GIF = base64.b64decode("R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7")
ANN = ["ann@example.com"]
LAYOUT = (
    "<html><head><title>Unseen</title><style>p {color: red}</style></head><body>"
    '<div style="display:none">A preheader</div>\n<h1>Welcome, Ann</h1><h2>Second</h2><h3>Third</h3>'
    "<p>Your <b>code</b> is <strong>481 516</strong>. Please\n "
    '<a href="https://app.example/reset-password?t=1&amp;u=2">'
    'reset it</a>, or write to <a href="mailto:help@app.example">help@app.example</a>.'
    "<br>Thanks &amp; bye</p>"
    "<ul><li>one</li><li>two <i>words</i></li></ul><table><tr><td>left</td><td>right</td></tr></table>"
    '<div><div>inner</div></div><a href="https://app.example/"><img src="logo.png" alt="Home"></a>\n'
    "<blockquote>quoted<br>twice</blockquote>\n<pre>  kept\n    apart</pre>"
    "<script>alert(1)</script></body></html>"
)


def raw(body, subject, *headers):
    fields = ["From: App <app@example.com>", "To: ann@example.com", f"Subject: {subject}", *headers]
    return "\r\n".join([*fields, "", body.replace("\n", "\r\n"), ""]).encode()


def multipart(kind, *parts):
    """Each part is its header lines, a blank line and its body."""
    joined = "".join(f"--{kind}\n{part}\n" for part in parts)
    return f'Content-Type: multipart/{kind}; boundary="{kind}"\n\n{joined}--{kind}--'


def whole(subject, part):
    headers, _, body = part.partition("\n\n")
    return raw(body, subject, *headers.split("\n"))


def gif(*headers):
    encoded = base64.b64encode(GIF).decode()
    return "\n".join(["Content-Type: image/gif", "Content-Transfer-Encoding: base64", *headers, "", encoded])


TEXT = "Content-Type: text/plain; charset=utf-8\n\nFirst line\nsecond line"
SHOWING = (
    'Content-Type: text/html; charset=utf-8\n\n<p id="logo">Look <img src="cid:logo@app"> '
    '<img src=\'cid:bare\'> <img src="cid:missing"> <a href="https://app.example/go">Go</a></p>'
)
MAILS = {
    "plain": (
        letter(
            "Your invoice (March), no. 7",
            "Hello, world; it's 100% due_now.\n\n  Indented\n",
            To='Ann Lee <ann@example.com>, "Ray, Bob" <bob@example.org>',
            Cc="Carol <carol@example.net>",
            Reply_To="Help <help@app.example>",
            Date="Sun, 08 Mar 2026 14:30:05 +0100",
            Message_ID="<invoice-7@app.example>",
            X_Tags="Billing, needs review",
            List_Unsubscribe="<mailto:stop@app.example>, <https://app.example/stop?u=1>",
            List_Unsubscribe_Post="List-Unsubscribe=One-Click",
        ),
        ["ann@example.com", "bob@example.org", "carol@example.net", "dan@hidden.example"],
    ),
    "alternative": (
        letter("Both bodies", "The text\n", "<p>The <em>HTML</em> body</p>", To="ann+Signup+eu@example.com"),
        ["ann+Signup+eu@example.com"],
    ),
    "files": (
        letter(
            "With files",
            "See the files",
            To="ann@example.com",
            files=[
                ("report 2026.pdf", "application/pdf", b"%PDF-1.4" + bytes(range(256)) * 40),
                ("Größe.gif", "image/gif", GIF),
                ("page.html", "text/html", b"<script>alert(1)</script>"),
            ],
        ),
        ANN,
    ),
    "nested": (
        whole(
            "Nested parts",
            multipart(
                "mixed",
                multipart(
                    "alternative",
                    TEXT,
                    multipart(
                        "related",
                        SHOWING,
                        gif("Content-ID: <logo@app>", 'Content-Disposition: inline; filename="logo.gif"'),
                        gif("Content-ID: <bare>"),
                    ),
                    "Content-Type: text/calendar; method=REQUEST\n\nBEGIN:VCALENDAR\nEND:VCALENDAR",
                ),
                'Content-Type: application/octet-stream; name="data.bin"\n\n0123',
                "Content-Type: application/zip\nContent-Disposition: attachment\n\nunnamed",
                'Content-Type: message/rfc822\nContent-Disposition: attachment; filename="old.eml"\n\n'
                "Subject: Enclosed\n\nOld words",
                "Content-Type: text/plain\n\nA footer",
            ),
        ),
        ANN,
    ),
    "no text": (raw(LAYOUT, "Only HTML", "Content-Type: text/html; charset=utf-8"), ANN),
    "non-ASCII": (
        letter(
            "Grüße aus 東京 🎉",
            "Schöne Grüße, привет. " + "日本語の文章です。" * 12,
            From="Jürgen Müller <jm@example.de>",
            To="山田 太郎 <yamada@example.jp>",
        ),
        ["yamada@example.jp"],
    ),
    "latin-1": (
        raw(
            "Caf=E9 cr=E8me, in a line that is =\nbroken",
            "=?iso-8859-1?q?Caf=E9?=",
            "Content-Type: text/plain; charset=iso-8859-1; format=flowed",
            "Content-Transfer-Encoding: quoted-printable",
            "x-folded: one\r\n\ttwo",
            "X-Twice: 1",
            "X-Twice: 2",
            "Date: not a date",
            "List-Unsubscribe: https://app.example/unbracketed",
        ),
        ANN,
    ),
    "only Bcc": (letter("To no one", "long " * 60), ["eve@hidden.example", "fay+blind@hidden.example"]),
    "Bcc header": (
        letter("Bcc left in", To="ann@example.com", Bcc="Gus <gus@x.example>"),
        [*ANN, "gus@x.example"],
    ),
    "no subject": (b"From: app@example.com\r\nTo: ann@example.com\r\n\r\n", ANN),
    "only a file": (whole("Only a file", gif('Content-Disposition: attachment; filename="a.gif"')), ANN),
}
