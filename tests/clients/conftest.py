import os
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pymongo
import pytest

import mailrig
from mailrig_contracts.events.emails import EmailsErased
from tests.harness.api import ok


@pytest.fixture(autouse=True)
def no_settings_of_the_developer(monkeypatch, tmp_path):
    for name in [name for name in os.environ if name.startswith("MAILRIG_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("MAILRIG_DATA_DIR", str(tmp_path / "nothing-runs-here"))


@pytest.fixture
def client(api):
    with mailrig.Client(api.server.url, api.key) as client:
        yield client


@pytest.fixture
def box(client):
    return client.create_mailbox()


@pytest.fixture
def redate():
    """Moves a mailbox's mail, or one subject's, to a chosen millisecond, which no sender can arrange."""

    def redate(api, mailbox, time, subject=None):
        # After a change to a mailbox, the database answers for all that it had until then.
        change = EmailsErased(org=api.org, mailbox=mailbox, email_ids=())
        api.server.with_commands(lambda commands: commands.runtime.log.append(change))
        ok(api.get("/api/messages", params={"mailbox": mailbox}))
        where = {"mailbox": mailbox} | ({"heading.subject": subject} if subject else {})
        with pymongo.MongoClient(api.server.settings["mongo_url"]) as mongo:
            mongo.get_default_database("mailrig")["emails"].update_many(where, {"$set": {"time": time}})

    return redate


class _Forwarding(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        reply = self.server.api.post(self.path, content=self.server.rewrite(body))
        self._answer(reply.status_code, reply.content)

    def do_GET(self):
        front = self.server
        front.asked.append(self.path)
        trouble = front.troubles.pop(0) if front.troubles else front.lasting
        if trouble == "hang up":
            return
        reply = None if trouble else front.api.get(self.path)
        body = front.rewrite(reply.content) if reply else b'{"error": "Try again"}'
        self._answer(trouble or reply.status_code, body)

    def _answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *arguments):
        pass


@pytest.fixture
def front(api):
    """Stands before the gateway. It gives `troubles` first, and then `lasting`: statuses or "hang up"."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Forwarding) as front:
        front.api, front.url = api, f"http://127.0.0.1:{front.server_port}"
        front.asked, front.troubles, front.lasting, front.rewrite = [], [], None, bytes
        threading.Thread(target=front.serve_forever, args=(0.01,), daemon=True).start()
        yield front
        front.shutdown()
