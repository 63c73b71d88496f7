"""Real clients wake a request that is already waiting."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.harness.mail import letter
from tests.harness.peers import node_package, program

LINK = "http://localhost:3000/verify?token=a1&next=%2F"
HTML = f'<a href="{LINK.replace("&", "&amp;")}">Verify</a>'
NODEMAILER = """
const [library, transport, message] = process.argv.slice(1);
require(library).createTransport(JSON.parse(transport)).sendMail(JSON.parse(message));
"""


def swaks(port, to):
    arguments = ["--server", f"127.0.0.1:{port}", "--helo", "client.test", "--from", "app@example.com"]
    return [
        program("swaks"),
        *arguments,
        "--to",
        to,
        "--add-header",
        "Content-Type: text/html",
        "--body",
        HTML,
    ]


def nodemailer(port, to):
    transport = {"host": "127.0.0.1", "port": port, "name": "client.test"}
    message = {"from": "App <app@example.com>", "to": to, "subject": "Verify", "text": "Hi", "html": HTML}
    return [
        program("node"),
        "-e",
        NODEMAILER,
        node_package("nodemailer"),
        *map(json.dumps, (transport, message)),
    ]


def curl(port, to):
    arguments = ["--mail-from", "app@example.com", "--mail-rcpt", to, "--upload-file", "-"]
    return [program("curl"), "-sS", f"smtp://127.0.0.1:{port}/client.test", *arguments]


@pytest.mark.parametrize("client", [swaks, nodemailer, curl])
def test_mail_from_a_real_client_wakes_a_waiting_request(rig, api, mailbox, client):
    arguments = client(rig.smtp_port, mailbox.address())

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(mailbox.messages, wait=60)
        subprocess.run(arguments, input=letter(html=HTML), check=True, capture_output=True)

    (message,) = waiting.result()
    assert api.content(message["emailId"])["links"] == [LINK]
