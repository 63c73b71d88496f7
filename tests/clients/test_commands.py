import json
import os
import pty
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from typer.testing import CliRunner

from mailrig_cli.commands.options import read_duration
from mailrig_cli.main import app
from tests.dialects.vendors import FOREIGN_KEY, MAILGUN
from tests.harness.docs import snippet
from tests.harness.mail import letter
from tests.harness.processes import environment
from tests.harness.waiting import PATIENCE

HTML = '<a href="https://a.test/help">Help</a> <A href="https://a.test/v?t=1&amp;u=2">Verify</A>'
STEERING = "=?utf-8?q?Hi_=1B[2J=C2=9B?="


@pytest.fixture
def failing(api):
    """As `cli`, for a failure that takes several lines to explain."""

    def failing(*arguments, code):
        env = {"MAILRIG_URL": api.server.url, "MAILRIG_API_KEY": api.key}
        result = CliRunner().invoke(app, list(map(str, arguments)), env=env, catch_exceptions=False)
        assert (result.exit_code, result.stdout) == (code, ""), result.output
        return result.stderr

    return failing


def test_the_manuals_example_needs_no_configuration(rig):
    env = environment(data_dir=rig.data_dir)
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"

    script = snippet("docs/cli.md", "sh", "mailbox create")
    done = subprocess.run(["bash", "-ec", script], env=env, capture_output=True, text=True)

    assert (done.stdout.splitlines()[-1:], done.stderr) == (["481516"], "")


def test_the_commands_load_no_client_until_one_runs():
    script = "import sys, mailrig_cli.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert not [name for name in loaded if name.startswith(("httpx", "pydantic", "mailrig."))]


def test_mailboxes_are_created_and_listed(cli):
    made = cli("mailbox", "create", "--label", "demo", "--json")

    assert cli("mailbox", "list", "--json") == {"mailboxes": [made | {"unread": 0}]}
    assert cli("mailbox", "list").split("\t")[::4] == [made["address"], "demo\n"]


def test_wait_prints_just_the_value_that_was_asked_for(cli, failing, rig, box):
    rig.deliver([box.address("signup")], letter("Verify", "Your code is 481516", HTML))
    first = cli("wait", box.address(), "--subaddress", "signup", "--json")

    assert cli("wait", box.id, "--code") == "481516\n"
    assert cli("wait", box.id, "--link") == "https://a.test/v?t=1&u=2\n"
    assert cli("wait", box.id, "--link-text", "help") == "https://a.test/help\n"
    assert cli("wait", box.id, "--link-text", "verify", "--json")["link"] == "https://a.test/v?t=1&u=2"
    assert "Your code is 481516" in cli("wait", box.id, "--after", first["time"])
    assert "No mail" in failing("wait", box.id, "--after", first["emailId"], "--timeout", 0, code=3)
    assert "no link 'Pay'" in cli("wait", box.id, "--link-text", "Pay", code=3)


def test_an_address_that_names_no_mailbox_is_found_in_the_catch_all(cli, rig, someone):
    rig.deliver([first := someone()], letter("First"))
    rig.deliver([second := someone()], letter("Second"))
    rig.deliver([lookalike := f"abcdef{someone()}"], letter("For 16 characters"))
    local = ("--data-dir", rig.data_dir, "--json")

    assert cli("wait", first, *local)["subject"] == "First"
    assert cli("list", "--to", second, *local)["messages"][0]["subject"] == "Second"
    assert cli("wait", lookalike, *local)["subject"] == "For 16 characters"
    assert "Mailbox not found" in cli("wait", f"abcdef{someone('mailrig.test')}", *local, code=3)


def test_an_address_is_found_in_whichever_mailbox_it_landed(cli, rig, api, box):
    with rig.smtp() as smtp:
        smtp.login(box.id, api.key)
        for name in ("bob", "eve"):
            smtp.sendmail("app@example.com", [f"{name}@example.com"], letter(f"For {name}"))
    rig.deliver([box.address("signup")], letter("For signup"))

    assert cli("wait", "Bob@example.com", "--json")["subject"] == "For bob"
    assert cli("wait", "--to", "bob@example.com", "--json")["subject"] == "For bob"
    assert cli("list", "--to", box.address("signup")).endswith("\tFor signup\n")
    assert "No mail" in cli("list", "--to", box.address(), code=3)
    assert "No mail" in cli("list", "catch-all", "--to", "bob@example.com", code=3)
    assert cli("delete", "--to", "eve@example.com", "--yes") == "Deleted 1 message.\n"
    assert [each.subject for each in box.summaries()] == ["For signup", "For bob"]


def test_a_timeout_explains_itself(failing, rig, box, deliver):
    deliver("verify your address")

    said = failing("wait", box.id, "--subject", "Verify", "--timeout", "10ms", code=3)

    assert "within 0.01 s" in said.splitlines()[0]
    assert "differs only in case" in said
    assert f"port {rig.smtp_port}" in said


def test_a_mailbox_goes_by_its_label_its_ids_start_or_latest(cli, failing, client, rig):
    labels = ("twin", "twin", "sixteenlettersok", "Sign up")
    *twins, lookalike, newest = boxes = [client.create_mailbox(label) for label in labels]
    for each in boxes:
        rig.deliver([each.address()], letter(each.id))
    # Both make a newer mailbox, which is not the user's.
    client.mailbox()
    cli("send", "--to", twins[0].address(), "--subject", "Hi", "--text", "Hi")

    for name in ("Sign up", "sign UP", "latest", newest.id[:8], newest.id[:8].upper()):
        assert cli("wait", name, "--json")["subject"] == newest.id
    assert cli("wait", "sixteenlettersok", "--json")["subject"] == lookalike.id
    assert "not found" in cli("list", newest.id[:3], code=3)
    said = failing("delete", "--mailbox", "twin", "--yes", code=2)
    assert [each.id in said for each in boxes] == [True, True, False, False]
    assert cli("delete", "--mailbox", "Sign up", "--yes") == "Deleted 1 message.\n"


def test_a_message_goes_by_its_ids_start_or_latest(cli, client, box, deliver):
    assert "no mail" in cli("show", "latest", code=3)
    deliver("Old", "New")
    new, old = (each.id for each in box.summaries())

    assert cli("show", "latest", "--json")["emailId"] == new
    assert cli("show", old[:10].upper(), "--json")["emailId"] == old
    assert cli("list", box.id, "--after", old[:13]).split("\t")[::5] == [new, "New\n"]
    assert cli("tag", "latest", "seen") == "seen\n"
    assert cli("mark", "read", old[:8], old) == "Marked 1 message as read.\n"
    assert "at least 4" in cli("delete", old[:3], code=3)
    assert "starts with" in cli("delete", old[:8], "0" * 20, code=3)
    assert cli("delete", old[:8]) == "Deleted 1 message.\n"
    cli("release", "latest", "--to", (other := client.create_mailbox()).address())
    assert other.wait().subject == "New"


def test_a_start_that_fits_several_messages_lists_them(failing, front, box, deliver):
    deliver("One", "Two")
    two, one = (each.id for each in box.summaries())
    # Ids are random, so the server's answer is made to hold two with the same start.
    twin = one[:4] + two[4:]
    both = front.api.get("/api/messages", params={"mailbox": box.id}).content.replace(
        two.encode(), twin.encode()
    )
    front.rewrite = lambda body: both

    heading, *rows = failing("delete", one[:4], "--url", front.url, code=2).splitlines()

    assert "fits several messages" in heading
    assert [row.split()[::3] for row in rows] == [[twin, "Two"], [one, "One"]]


def test_times_are_given_as_durations(cli, failing, box, deliver):
    deliver("Recent")

    assert [read_duration(each) for each in ("5s", "500ms", "2m", "1.5h", "1m30s")] == [5, 0.5, 120, 5400, 90]
    assert "Recent" in cli("wait", box.id, "--after", "1h", "--timeout", "2m")
    assert "--after takes" in cli("list", box.id, "--after", "9" * 30 + "h", code=2)
    for wrong in ("soon", "-5s", "5 days", "nan", "-1", ""):
        assert "--timeout" in failing("wait", box.id, "--timeout", wrong, code=2)


def test_a_message_is_shown_with_its_history_or_as_it_came(cli, rig, box):
    rig.deliver([box.address()], raw := letter("Hello", html=HTML, files=[("a.txt", "text/plain", b"a")]))
    email_id = cli("list", box.id).split("\t")[0]

    shown = cli("show", email_id)

    assert all(each in shown for each in ("Subject  Hello", "a.txt", "a.test/help  Help", "email.received"))
    assert cli("show", email_id, "--json")["events"][0]["channel"] == "smtp"
    assert "Action   https://a.test/v?t=1&u=2" in shown
    assert cli("show", email_id, "--html").startswith("<a ")
    assert cli("show", email_id, "--raw-html").strip() == HTML
    assert cli("show", email_id, "--raw") == raw.decode().replace("\r\n", "\n")


def test_mail_through_a_vendors_api_is_shown_by_the_id_that_its_sdk_returned(cli, rig, box):
    mail = {"from": "app@example.com", "to": box.address(), "template": "otp", "v:code": "481516"}
    sent = MAILGUN.sent(MAILGUN.post(rig, FOREIGN_KEY, data=mail))

    assert f'Provider\n  mailgun: {sent}\n  template: otp\n  data: {{"code": "481516"}}' in cli("show", sent)
    assert cli("show", sent, "--json")["provider"]["templateData"] == {"code": "481516"}


def test_a_terminal_gets_a_table_and_mail_cannot_steer_it(cli, spawn, rig, box):
    rig.deliver([box.address()], f"Subject: {STEERING}\r\n\r\nBody \x1b]0;title\x07\r\n".encode())
    email_id = box.wait().id
    ours, theirs = pty.openpty()
    for arguments in (["list", box.id], ["show", email_id, "--raw"]):
        assert spawn(*arguments, stdout=theirs).wait(PATIENCE) == 0
    os.close(theirs)
    screen = b""
    with os.fdopen(ours, "rb", buffering=0) as terminal, suppress(OSError):
        while chunk := terminal.read(4096):
            screen += chunk

    assert screen.split()[:3] == [b"ID", b"TIME", b"STATUS"]
    for output in (screen.decode(), cli("show", email_id)):
        assert "title" in output
        assert not set(output) & set("\x1b\x07\x9b")


def test_send_takes_files_stdin_and_saved_mail(cli, box, tmp_path):
    (tmp_path / "a.pdf").write_bytes(b"pdf")
    flags = ("--subject", "Hi", "--text", "-", "--attach", tmp_path / "a.pdf", "--header", "X-Run: 7")

    email_id = cli("send", "--to", box.address(), *flags, stdin="Grüße").strip()
    saved = cli("send", "--to", box.address(), "--eml", "-", "--json", stdin=letter("Saved"))

    message = box.wait(subject="Hi")
    assert (message.id, message.text.strip(), message.headers["x-run"]) == (email_id, "Grüße", "7")
    assert (message.attachments[0].filename, saved["status"]) == ("a.pdf", "received")


def test_send_takes_a_reply_to_and_inline_files(cli, box, tmp_path):
    (logo := tmp_path / "logo.png").write_bytes(b"png")
    flags = ("--html", '<img src="cid:top">', "--inline", f"top={logo}", "--inline", logo)

    cli("send", "--to", box.address(), "--subject", "Hi", "--reply-to", "desk@a.test", *flags)

    message = cli("wait", box.id, "--json")
    assert [each["contentId"] for each in message["attachments"]] == ["top", "logo.png"]
    assert message["addresses"]["replyTo"] == [{"name": "", "address": "desk@a.test"}]
    assert list(message)[-4:] == ["urls", "actionLink", "addresses", "provider"]


def test_send_prints_what_the_server_ignored(spawn, front, box):
    front.rewrite = lambda body: body.replace(b'"text"', b'"textBody"')

    sending = spawn("send", "--to", box.address(), "--subject", "Hi", "--text", "Hi", "--url", front.url)

    assert sending.communicate(timeout=PATIENCE) == (
        f"{box.wait().id}\n",
        "Warning: textBody: was ignored; did you mean text?\n",
    )


def test_no_filter_is_dropped_in_silence(cli, rig, box):
    rig.deliver(
        [box.address("first")], letter(html='<a href="https://a.test/u">Unsubscribe</a>', To="a@a.test")
    )

    assert "--to is empty" in cli("wait", box.id, "--to", "", code=2)
    assert "--link-text is empty" in cli("wait", box.id, "--link-text", "", code=2)
    assert "only once" in cli("wait", box.id, "--subject", "Other", "--subject", "Hello", code=2)
    assert "Hello" in cli("list", box.address("first"), "--to", "a@a.test")
    assert "No mail" in cli("list", box.address("second"), "--to", "a@a.test", code=3)
    local = ("--data-dir", rig.data_dir)
    assert "different recipients" in cli("list", "b@a.test", "--to", "a@a.test", *local, code=2)
    assert "asks its reader to follow" in cli("wait", box.id, "--link", code=3)


def test_keys_are_created_listed_and_revoked(cli):
    api_key = cli("keys", "create", "ci").strip()
    key = cli("keys", "list", "--json", "--api-key", api_key)["keys"][-1]

    cli("keys", "revoke", key["keyId"])

    assert "401" in cli("keys", "list", "--api-key", api_key, code=1)


def test_each_kind_of_failure_has_its_exit_code_and_one_sentence(cli, box, tmp_path):
    assert "MAILRIG_RELAY_URL" in cli(
        "send", "--to", "a@example.com", "--subject", "s", "--text", "t", code=1
    )
    assert "Name a mailbox" in cli("list", "", code=2)
    assert "--after" in cli("list", box.id, "--after", "yesterday", code=2)
    assert "UTF-8" in cli("list", box.id, "--subject", "\udcff", code=2)
    assert "Cannot read" in cli("send", "--eml", tmp_path / "missing.eml", code=2)
    assert "No mail" in cli("list", box.id, code=3)
    assert "not found" in cli("show", "nothing", code=3)
    assert "mailrig up" in cli("list", "--data-dir", tmp_path, code=4)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        assert "Cannot reach" in cli("wait", box.id, "--url", url, code=4)


def test_tail_prints_each_new_message_once_and_ends_quietly(spawn, rig, box):
    for subject in ("older", "old"):
        rig.deliver([box.address()], letter(subject))
    interrupted, cut_off = spawn("tail", box.id, "--json"), spawn("tail", box.id, "-n", "1")
    assert all("Watching" in each.stderr.readline() for each in (interrupted, cut_off))
    assert cut_off.stdout.readline().endswith("\told\n")
    cut_off.stdout.close()

    subjects = list(map(str, range(20)))
    for subject in subjects:
        rig.deliver([box.address()], letter(subject))

    assert [json.loads(interrupted.stdout.readline())["subject"] for _ in subjects] == subjects
    interrupted.send_signal(signal.SIGINT)
    assert (interrupted.wait(PATIENCE), interrupted.stdout.read(), interrupted.stderr.read()) == (130, "", "")
    assert (cut_off.wait(PATIENCE), cut_off.stderr.read()) == (0, "")


def test_an_address_with_a_subaddress_means_only_its_own_mail(cli, failing, rig, box):
    for name, code in [("first", "111111"), ("second", "222222")]:
        rig.deliver([box.address(name)], letter("Verify", f"Your code is {code}"))

    assert cli("wait", box.address("First"), "--code") == "111111\n"
    assert cli("wait", box.address().upper(), "--code") == "222222\n"
    assert "No mail" in failing("wait", box.address("third"), "--timeout", 0, code=3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_body_from_stdin_may_be_saved_by_windows_but_is_never_guessed(cli, box, encoding):
    send = ("send", "--to", box.address(), "--subject", "Hello", "--text", "-")

    cli(*send, stdin="Grüße".encode(encoding))

    assert "not UTF-8 at byte 2" in cli(*send, stdin="Grüße".encode("cp1252"), code=2)
    assert [each.text for each in box.wait_for(1)] == ["Grüße"]
