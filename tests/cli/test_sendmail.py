"""`mailrig sendmail`, as the programs that pipe mail to it call it."""

import getpass
import io
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from mailrig_cli.sendmail.flags import read_flags
from mailrig_cli.sendmail.message import read_submission
from mailrig_cli.sendmail.route import find_route
from tests.harness.api import ok
from tests.harness.processes import MAILRIG, environment
from tests.harness.waiting import PATIENCE

COMPLETE = b"From: app@example.com\nDate: Sun, 8 Mar 2026 06:33:10 +0000\nMessage-ID: <1@example.com>\n"


@pytest.fixture
def sendmail(rig):
    def sendmail(
        *arguments, stdin=b"Subject: Hello\n\nHi\n", code=0, program=(*MAILRIG, "sendmail"), **given
    ):
        env = environment(**{"data_dir": rig.data_dir} | given)
        done = subprocess.run(
            [*program, *arguments], input=stdin, env=env, capture_output=True, timeout=PATIENCE
        )
        assert (done.returncode, bool(done.stderr)) == (code, bool(code)), done.stderr
        return (done.stderr if code else done.stdout).decode()

    return sendmail


def submission(stdin, *arguments):
    return read_submission(io.BytesIO(stdin), read_flags(list(arguments)))


def mail_to(api, address):
    query = {"mailbox": address, "include": "content"}
    return [each["content"] for each in ok(api.get("/api/messages", params=query))["messages"]]


def test_phps_flags_take_the_recipients_from_the_message_and_hide_bcc(sendmail, api, mailbox):
    hidden = api.new_mailbox()
    head = f'To: "Doe, Jo" <{mailbox.address()}>\nBcc: x@example.com,\n {hidden.address()}\nSubject: Grüße\n'

    sendmail("-t", "-i", "-fshop@example.com", stdin=COMPLETE + head.encode() + b"\nOne\n.\n..\nTwo")

    for each in (mailbox, hidden):
        assert api.raw(each.wait()["emailId"]) == (
            COMPLETE + f'To: "Doe, Jo" <{mailbox.address()}>\nSubject: Grüße\n\nOne\n.\n..\nTwo\n'.encode()
        ).replace(b"\n", b"\r\n")
    assert hidden.wait()["content"]["envelope"] == {"from": "shop@example.com", "to": [hidden.address()]}


def test_cron_calls_it_through_a_link_for_a_user_without_a_domain(sendmail, rig, someone, tmp_path):
    (link := tmp_path / "sendmail").symlink_to(Path(sys.executable).with_name("mailrig"))
    user = someone().partition("@")[0]

    sendmail("-FCronDaemon", "-i", "-B8BITMIME", "-oem", user, program=[link])

    (content,) = mail_to(rig.api(rig.key), f"{user}@localhost")
    assert content["headers"]["from"] == f"CronDaemon <{getpass.getuser()}@localhost>"
    assert (content["subject"], content["warnings"]) == ("Hello", [])


@pytest.mark.parametrize(
    ("arguments", "sender", "recipients"),
    [
        ("-oi -f a@x.test -- -b@x.test", "a@x.test", ["-b@x.test"]),
        ("b@x.test,c -r<a@x.test> -odi -N never -O DeliveryMode=b", "a@x.test", ["b@x.test", "c@localhost"]),
        ("-ti -f<> to@x.test b@x.test", "", ["to@x.test", "b@x.test", "jörg@x.test", "cc@x.test"]),
    ],
)
def test_the_envelope_comes_from_the_flags(arguments, sender, recipients):
    message = "To: to@x.test; jörg@x.test\nCc: Team: cc@x.test;\nBcc: nobody:;\n\nTo: body@x.test\n".encode()

    mail = submission(message, *arguments.split())

    assert (mail.sender, mail.recipients) == (sender, recipients)
    assert b"Bcc" not in mail.data


@pytest.mark.parametrize(
    ("stdin", "body"),
    [
        (b"Subject: s\n\nOne\n.\nTwo\n", b"One\r\n"),
        (b"Subject: s\r\n\r\n\r\nA bare \r stays, \xff too\n", b"\r\nA bare \r stays, \xff too\r\n"),
        (b"Subject: s\nNo empty line\n", b"No empty line\r\n"),
        (b"From root Sun Mar  8 06:33:10 2026\nSubject: s\n\nHi\n", b"Hi\r\n"),
        (b"From here on, only a body\nof two lines\n", b"From here on, only a body\r\nof two lines\r\n"),
        (b"", b""),
    ],
)
def test_the_body_is_what_follows_the_headers(stdin, body):
    head, _, found = submission(stdin, "-F", "Jörg", "-fjö@x.test", "root").data.partition(b"\r\n\r\n")

    assert found == body
    assert [line.split(b":")[0] for line in head.splitlines()][-3:] == [b"From", b"Date", b"Message-ID"]
    assert "From: =?utf-8?b?SsO2cmc=?= <jö@x.test>".encode() in head


def test_a_message_that_is_sent_on_goes_to_its_newest_resent_block():
    newest = b"Resent-From: a@x.test\nResent-To: new@x.test\nResent-Bcc: hidden@x.test\n"
    mail = submission(newest + b"Resent-From: b@x.test\nResent-Cc: old@x.test\nTo: first@x.test\n\nHi", "-t")

    assert mail.recipients == ["new@x.test", "hidden@x.test"]
    assert b"hidden" not in mail.data


def test_it_speaks_smtp_on_stdin_and_stays_in_the_keys_org(sendmail, rig, api, someone):
    one = f"MAIL FROM:<a@x.test>\nRCPT TO:<{(address := someone())}>\nDATA\nSubject: s\n\n..\nQUIT\n.\n"
    dialogue = f"EHLO app.test\n{one}RSET\nHELO app.test\n{one}QUIT\n"

    replies = sendmail("-bs", "-i", stdin=dialogue.encode(), url=rig.url, api_key=api.key)

    codes = [int(line[:3]) for line in replies.splitlines() if line[3] == " "]
    assert codes == [220, 250, 250, 250, 354, 250, 250, 250, 250, 250, 354, 250, 221]
    assert [each["text"].split() for each in mail_to(api, address)] == [[".", "QUIT"]] * 2
    assert "before the dot" in sendmail("-bs", stdin=f"HELO a\n{one[:-2]}".encode(), code=65)
    assert mail_to(rig.api(rig.key), address) == []


def test_with_a_key_the_mail_lands_in_that_org_or_nowhere(sendmail, rig, api, someone, tmp_path):
    address, server = someone(), f"127.0.0.1:{rig.smtp_port}"

    sendmail(address, api_key=api.key)
    sendmail(address, "--url", rig.url, "--api-key", api.key, data_dir=tmp_path)

    assert "MAILRIG_URL" in sendmail(address, "-S", server, api_key=api.key, code=77)
    assert "Invalid API key" in sendmail(address, api_key="mrig_wrong", code=77)
    assert (len(mail_to(api, address)), mail_to(rig.api(rig.key), address)) == (2, [])


def test_without_the_data_folder_it_goes_to_the_usual_port(sendmail, rig, mailbox, tmp_path, monkeypatch):
    sendmail(mailbox.address(), data_dir=tmp_path, smtp_port=rig.smtp_port)
    sendmail(mailbox.address(), "-S", f"localhost:{rig.smtp_port}", data_dir=tmp_path)

    assert mailbox.subjects() == ["Hello", "Hello"]
    monkeypatch.setattr("os.environ", environment(data_dir=tmp_path))
    route = find_route(read_flags([]))
    assert (route.host, route.port, route.api_key) == ("localhost", 1025, None)


def test_each_failure_has_sendmails_exit_code(sendmail, api, mailbox):
    disabled, busy = api.new_mailbox(), api.new_mailbox()
    ok(api.post(f"/api/mailboxes/{disabled.id}/disable"))
    ok(api.put(f"/api/mailboxes/{busy.id}/faults", json={"smtpCode": 451}))

    for wrong in ([], ["-Z", "root"], ["-bp"], ["-f"], ["-S", "a:b", "root"], ["a@x.test\r\nDATA"]):
        sendmail(*wrong, code=64)
    assert "no recipient" in sendmail("-t", code=65)
    assert "451" in sendmail(mailbox.address(), busy.address(), code=75)
    assert mailbox.subjects() == []
    assert disabled.address() in sendmail(disabled.address(), mailbox.address(), code=67)
    assert mailbox.subjects() == ["Hello"]
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        assert "mailrig up" in sendmail("root", "-S", f"127.0.0.1:{unheard.getsockname()[1]}", code=75)


def test_it_loads_neither_the_other_commands_nor_the_client(sendmail, mailbox):
    script = "import sys\nfrom mailrig_cli.main import main\ntry: main()\nfinally: print(*sys.modules)"

    loaded = sendmail(mailbox.address(), program=[sys.executable, "-c", script, "sendmail"]).split()

    assert mailbox.subjects() == ["Hello"]
    assert not {"typer", "httpx", "pydantic"} & set(loaded)
