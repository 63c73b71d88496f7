import json
import signal
import subprocess
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pymongo
import pytest
from typer.testing import CliRunner

import mailrig
from mailrig_cli.main import app
from mailrig_contracts.events.emails import EmailsErased
from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.processes import MAILRIG, environment


@pytest.fixture(autouse=True)
def no_instance_of_the_developer(monkeypatch, tmp_path):
    monkeypatch.setenv("MAILRIG_DATA_DIR", str(tmp_path / "nothing-runs-here"))


@pytest.fixture
def client(api):
    with mailrig.Client(api.server.url, api.key) as client:
        yield client


@pytest.fixture
def box(client):
    return client.create_mailbox()


@pytest.fixture
def deliver(rig, box):
    def deliver(*subjects, subaddress=None, **fields):
        for subject in subjects:
            rig.deliver([box.address(subaddress)], letter(subject, **fields))

    return deliver


@pytest.fixture
def cli(api):
    """Runs a command in this process, and returns its stdout, or its one line of stderr."""

    def cli(*arguments, code=0, stdin=None, **settings):
        env = {"MAILRIG_URL": api.server.url, "MAILRIG_API_KEY": api.key} | settings
        result = CliRunner().invoke(app, list(map(str, arguments)), stdin, env, catch_exceptions=False)
        assert result.exit_code == code, result.output
        if code:
            assert len(result.stderr.splitlines()) == 1
            return result.stderr
        return json.loads(result.stdout) if "--json" in arguments else result.stdout

    return cli


@pytest.fixture
def spawn(api):
    started = []

    def spawn(*arguments, stdin=None, stdout=subprocess.PIPE):
        env = environment(url=api.server.url, api_key=api.key)
        env.pop("PYTHONUNBUFFERED", None)
        process = subprocess.Popen(
            [*MAILRIG, *arguments],
            env=env,
            stdin=stdin,
            stdout=stdout,
            stderr=subprocess.PIPE,
            text=True,
            # A shell's background job, as a test run may be, inherits an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        return process

    yield spawn
    for process in started:
        with process:
            process.kill()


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
        body = front.rewrite(reply.content) if reply else json.dumps({"error": front.complaint}).encode()
        self._answer(trouble or reply.status_code, body)

    def do_DELETE(self):
        """As a server that has no such route."""
        status = HTTPStatus(404 if self.path.startswith("/api/messages/") else 405)
        self._answer(status, json.dumps({"error": status.phrase}).encode())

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
        front.complaint = "Try again"
        threading.Thread(target=front.serve_forever, args=(0.01,), daemon=True).start()
        yield front
        front.shutdown()
