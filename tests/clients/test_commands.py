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

from tests.harness.docs import snippet
from tests.harness.mail import letter
from tests.harness.processes import environment
from tests.harness.waiting import PATIENCE

HTML = '<a href="https://a.test/help">Help</a> <A href="https://a.test/v?t=1&amp;u=2">Verify</A>'
STEERING = "=?utf-8?q?Hi_=1B[2J=C2=9B?="


def test_the_manuals_example_needs_no_configuration(rig):
    env = environment(data_dir=rig.data_dir)
    env["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{env['PATH']}"

    script = snippet("docs/cli.md", "sh", "mailbox create")
    done = subprocess.run(["bash", "-ec", script], env=env, capture_output=True, text=True)

    assert (done.stdout.splitlines()[-1:], done.stderr) == (["481516"], "")


def test_the_commands_load_no_client_until_one_runs():
    script = "import sys, mailrig_cli.main; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()

    assert not [name for name in loaded if name.startswith(("httpx", "pydantic", "mailrig."))]


def test_mailboxes_are_created_and_listed(cli):
    made = cli("mailbox", "create", "--label", "demo", "--json")

    assert cli("mailbox", "list", "--json") == {"mailboxes": [made | {"unread": 0}]}
    assert cli("mailbox", "list").split("\t")[::4] == [made["address"], "demo\n"]


def test_wait_prints_just_the_value_that_was_asked_for(cli, rig, box):
    rig.deliver([box.address("signup")], letter("Verify", "Your code is 481516", HTML))
    first = cli("wait", box.address(), "--subaddress", "signup", "--json")

    assert cli("wait", box.id, "--code") == "481516\n"
    assert cli("wait", box.id, "--link") == "https://a.test/v?t=1&u=2\n"
    assert cli("wait", box.id, "--link-text", "help") == "https://a.test/help\n"
    assert cli("wait", box.id, "--link-text", "verify", "--json")["link"] == "https://a.test/v?t=1&u=2"
    assert "Your code is 481516" in cli("wait", box.id, "--after", first["time"])
    assert "No mail" in cli("wait", box.id, "--after", first["emailId"], "--timeout", 0, code=3)
    assert "no link 'Pay'" in cli("wait", box.id, "--link-text", "Pay", code=3)


def test_an_address_that_names_no_mailbox_is_looked_for_in_the_catch_all(cli, rig, someone):
    rig.deliver([first := someone()], letter("First"))
    rig.deliver([second := someone()], letter("Second"))
    rig.deliver([lookalike := f"abcdef{someone()}"], letter("For 16 characters"))
    local = ("--data-dir", rig.data_dir, "--json")

    assert cli("wait", first, *local)["subject"] == "First"
    assert cli("list", "--to", second, *local)["messages"][0]["subject"] == "Second"
    assert cli("wait", lookalike, *local)["subject"] == "For 16 characters"
    assert "Mailbox not found" in cli("wait", f"abcdef{someone('mailrig.test')}", *local, code=3)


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
    assert list(message)[-3:] == ["urls", "actionLink", "addresses"]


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


def test_an_address_with_a_subaddress_means_only_its_own_mail(cli, rig, box):
    for name, code in [("first", "111111"), ("second", "222222")]:
        rig.deliver([box.address(name)], letter("Verify", f"Your code is {code}"))

    assert cli("wait", box.address("First"), "--code") == "111111\n"
    assert cli("wait", box.address().upper(), "--code") == "222222\n"
    assert "No mail" in cli("wait", box.address("third"), "--timeout", 0, code=3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_body_from_stdin_may_be_saved_by_windows_but_is_never_guessed(cli, box, encoding):
    send = ("send", "--to", box.address(), "--subject", "Hello", "--text", "-")

    cli(*send, stdin="Grüße".encode(encoding))

    assert "not UTF-8 at byte 2" in cli(*send, stdin="Grüße".encode("cp1252"), code=2)
    assert [each.text for each in box.wait_for(1)] == ["Grüße"]
