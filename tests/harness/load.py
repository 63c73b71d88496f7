"""Mail from several threads at once, with a ledger of what was acknowledged."""

import itertools
import smtplib
import threading
from contextlib import suppress

import httpx

from tests.harness.mail import letter
from tests.harness.waiting import until

_MOST = 20_000


class Load:
    """Sends over SMTP and the API until the block ends, through any outage."""

    def __init__(self, server, mailbox):
        self.over_smtp = {}
        self.over_api = {}
        self._server, self._mailbox = server, mailbox
        self._numbers = itertools.count()
        self._done = threading.Event()
        self._threads = [threading.Thread(target=work) for work in (self._smtp, self._smtp, self._api)]

    def __enter__(self):
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *exception):
        self._done.set()
        for thread in self._threads:
            thread.join()

    def wait_for_more(self, count=15):
        smtp, api = len(self.over_smtp) + count, len(self.over_api) + count
        until(lambda: len(self.over_smtp) >= smtp and len(self.over_api) >= api, "more acknowledged mail")

    def _subjects(self):
        while not self._done.wait(0.02) and (number := next(self._numbers)) < _MOST:
            yield f"number {number}"

    def _smtp(self):
        for subject in self._subjects():
            message = letter(subject)
            with suppress(OSError, smtplib.SMTPException):
                self._server.deliver([self._mailbox.address()], message)
                self.over_smtp[subject] = message

    def _api(self):
        for subject in self._subjects():
            send = {"from": self._mailbox.address(), "to": self._mailbox.address(), "subject": subject}
            with suppress(httpx.TransportError):
                reply = self._mailbox.api.post("/api/send", json=send)
                if reply.status_code == 200:
                    self.over_api[subject] = reply.json()["emailId"]
