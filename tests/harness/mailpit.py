"""Mailpit's API as a suite uses it: on mailrig, or on a real Mailpit that listens on loopback."""

import json
import os
import smtplib
import subprocess
import tempfile
from contextlib import contextmanager

import httpx
from websockets.sync.client import connect

from tests.harness.api import ok
from tests.harness.peers import program
from tests.harness.postfix import free_port
from tests.harness.spamd import is_listening
from tests.harness.waiting import PATIENCE, until

_FLAGS = [
    "--disable-version-check",
    "--smtp-disable-rdns",
    "--block-remote-css-and-fonts",
    "--smtp-auth-accept-any",
    "--smtp-auth-allow-insecure",
    "--enable-chaos",
]


class Pit(httpx.Client):
    """`login` is for HTTP and SMTP alike."""

    def __init__(self, url, smtp_port, login=None):
        super().__init__(base_url=url, auth=login, timeout=PATIENCE, verify=False)
        self.url, self.smtp_port, self.login = url, smtp_port, login

    @classmethod
    def of(cls, mailbox, server=None):
        rig = mailbox.api.server
        return cls((server or rig).url, rig.smtp_port, (mailbox.id, mailbox.api.key))

    @contextmanager
    def smtp(self):
        with smtplib.SMTP("127.0.0.1", self.smtp_port, "client.test", timeout=PATIENCE) as client:
            client.ehlo()
            yield client

    def deliver(self, message, recipients=("ann@example.com",), sender="app@example.com"):
        """Returns the mail's id."""
        with self.smtp() as client:
            if self.login:
                client.login(*self.login)
            replies = [client.mail(sender), *map(client.rcpt, recipients), client.data(message)]
        assert {code for code, _ in replies} == {250}, replies
        return replies[-1][1].split()[-1].decode()

    def subjects(self, query=None, **parameters):
        path, query = ("search", {"query": query}) if query else ("messages", {})
        return [
            each["Subject"] for each in ok(self.get(f"/api/v1/{path}", params=query | parameters))["messages"]
        ]

    def events(self, **headers):
        host = self.url.removeprefix("http://")
        login = f"{':'.join(self.login)}@" if self.login else ""
        return connect(f"ws://{login}{host}/api/events", additional_headers=headers, proxy=None)


def next_event(socket, *kinds):
    """Passes over those of other kinds."""
    while (event := json.loads(socket.recv(PATIENCE)))["Type"] not in kinds:
        pass
    return event


@contextmanager
def mailpit(*flags, login=None, **variables):
    """Yields a `Pit`. Check only such mail with it as links to loopback."""
    http, smtp = free_port(), free_port()
    with tempfile.TemporaryDirectory() as folder:
        places = [f"--listen=127.0.0.1:{http}", f"--smtp=127.0.0.1:{smtp}", f"--database={folder}/mail.db"]
        command = [program("mailpit"), *places, *_FLAGS, *flags]
        process = subprocess.Popen(command, env=os.environ | variables, stdout=subprocess.DEVNULL)
        try:
            until(lambda: process.poll() is not None or all(map(is_listening, (http, smtp))), "Mailpit")
            assert process.poll() is None
            with Pit(f"http://127.0.0.1:{http}", smtp, login) as pit:
                yield pit
        finally:
            process.terminate()
            process.wait()
