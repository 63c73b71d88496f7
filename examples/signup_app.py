"""A sign-up app to test. It mails a link and a code, and either one verifies the address."""

import argparse
import secrets
import smtplib
from dataclasses import dataclass
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from html import escape
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlencode

SIGN_UP_FORM = """<h1>Sign up</h1>
<form method="post" action="/signup">
  <label>Email <input name="email" type="email" required></label> <button>Sign up</button>
</form>"""
CODE_FORM = """<h1>Check your mail</h1>
<form method="post" action="/verify">
  <input name="email" type="hidden" value="{email}">
  <label>Code <input name="code" required></label> <button>Verify</button>
</form>"""


@dataclass
class Account:
    code: str
    is_verified: bool = False


class App(ThreadingHTTPServer):
    def __init__(self, port: int, smtp_host: str, smtp_port: int) -> None:
        super().__init__(("127.0.0.1", port), Pages)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.smtp_host, self.smtp_port = smtp_host, smtp_port
        self.accounts: dict[str, Account] = {}

    def sign_up(self, email: str) -> None:
        code = f"{secrets.randbelow(1_000_000):06}"
        link = f"{self.url}/verify?{urlencode({'email': email, 'code': code})}"
        self.accounts[email] = Account(code)
        self.mail(
            email,
            "Verify your email address",
            f"Your code is {code}. Or open {link}",
            f'<p>Your code is <b>{code}</b>.</p><p><a href="{escape(link)}">Verify my address</a></p>',
        )

    def verify(self, email: str, code: str) -> bool:
        account = self.accounts.get(email)
        if not account or account.is_verified or code != account.code:
            return False
        account.is_verified = True
        self.mail(email, "Welcome", "Your account is ready.", "<p>Your account is ready.</p>")
        return True

    def mail(self, to: str, subject: str, text: str, html: str) -> None:
        message = EmailMessage()
        message["From"], message["To"], message["Subject"] = "app@example.com", to, subject
        message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain="example.com")
        message.set_content(text)
        message.add_alternative(html, subtype="html")
        with smtplib.SMTP(self.smtp_host, self.smtp_port, "app.example.com", timeout=30) as smtp:
            smtp.send_message(message)


class Pages(BaseHTTPRequestHandler):
    server: App

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        self.answer(path, query)

    def do_POST(self) -> None:
        self.answer(self.path, self.rfile.read(int(self.headers.get("Content-Length", 0))).decode())

    def answer(self, path: str, form: str) -> None:
        fields = dict(parse_qsl(form))
        try:
            status, body = self.page(path, fields.get("email", ""), fields.get("code", ""))
        except (OSError, ValueError) as error:
            status, body = 502, f"<h1>The mail was not sent</h1><p>{escape(str(error))}</p>"
        self.send_response(status)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.end_headers()
        self.wfile.write(f"<!doctype html><title>Example app</title>{body}".encode())

    def page(self, path: str, email: str, code: str) -> tuple[int, str]:
        if path == "/signup" and email:
            self.server.sign_up(email)
            return 200, CODE_FORM.format(email=escape(email))
        if path != "/verify":
            return 200, SIGN_UP_FORM
        if self.server.verify(email, code):
            return 200, "<h1>You are verified</h1>"
        return 400, "<h1>That code is wrong, or was used</h1>"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=8000)
    parser.add_argument("--smtp-host", default="127.0.0.1")
    parser.add_argument("--smtp-port", type=int, default=1025)
    with App(**vars(parser.parse_args())) as app:
        print(f"Sign up at {app.url}", flush=True)
        app.serve_forever()
