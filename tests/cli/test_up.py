import json
import re
import shlex
import signal
import smtplib
import socket
import ssl
import stat
import subprocess
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from mailrig_cli.embedded.banner import banner
from mailrig_cli.embedded.binaries import MONGO, Binary
from mailrig_cli.embedded.data_dir import DataFolder
from mailrig_runtime.errors import SetupError
from mailrig_runtime.process.listeners import open_listeners
from mailrig_runtime.settings import Settings
from tests.harness.api import Mailbox, ok, refused
from tests.harness.mail import letter
from tests.harness.peers import program
from tests.harness.processes import FREE_PORTS, Up, command
from tests.harness.waiting import until


def one_sentence(result):
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1), result.stderr
    return result.stderr


def test_the_banner_says_where_things_are_and_its_command_works(rig):
    printed = rig.output()
    for fact in (rig.url, f"127.0.0.1:{rig.smtp_port}", rig.key, rig.catch_all, "no mail leaves"):
        assert fact in printed
    rig.deliver(["anyone@example.org"], letter("from the banner"))

    arguments = shlex.split(re.search("curl (.*)", printed)[1])
    reply = subprocess.run([program("curl"), "-s", *arguments], capture_output=True, check=True)

    assert json.loads(reply.stdout)["messages"][0]["content"]["subject"] == "from the banner"


def test_everything_is_private_to_this_machine_and_this_user(embedded_rig):
    sockets = [each for child in embedded_rig.children().values() for each in child.net_connections("inet")]

    assert {each.laddr.ip for each in sockets} <= {"127.0.0.1", "::1"}
    assert embedded_rig.children()["mongo"].net_connections("inet") == []
    for name in ("instance.json", "running.json", "nats", "mongo", "blobs"):
        assert stat.S_IMODE((embedded_rig.data_dir / name).stat().st_mode) & 0o077 == 0


def test_workers_hold_nothing_that_is_the_supervisors(embedded_rig):
    ingest = embedded_rig.children()["ingest"]

    listening = {each.laddr.port for each in ingest.net_connections() if each.status == psutil.CONN_LISTEN}
    assert listening == {embedded_rig.smtp_port}
    assert str(embedded_rig.data_dir / "lock") not in [each.path for each in ingest.open_files()]


def test_a_busy_port_gets_one_sentence(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        result = command("up", "--data-dir", tmp_path, *FREE_PORTS, "--smtp-port", port)

    assert re.fullmatch(f"Port {port} is in use: .* --smtp-port.\n", one_sentence(result))


def test_all_busy_ports_are_named_at_once(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as other:
        http, smtp = one.getsockname()[1], other.getsockname()[1]
        result = command("up", "--data-dir", tmp_path, *FREE_PORTS, "--http-port", http, "--smtp-port", smtp)

    assert result.returncode == 1
    assert re.fullmatch(f"Port {http} .* --http-port.\nPort {smtp} .* --smtp-port.\n", result.stderr)


def test_a_busy_metrics_port_gives_way_unless_it_was_asked_for():
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        by_default = Settings.model_construct(_fields_set=set(), metrics_port=port)

        for listener in open_listeners(by_default, ["metrics"])["metrics"]:
            with listener:
                assert listener.getsockname()[1] != port
        with pytest.raises(SetupError, match="--metrics-port"):
            open_listeners(Settings(metrics_port=port), ["metrics"])


def test_the_banner_says_when_other_machines_can_reach_it(rig):
    running = (folder := DataFolder(rig.data_dir)).running()
    assert "other machines" not in rig.output()

    running.settings["host"] = "0.0.0.0"

    assert "every interface (0.0.0.0): other machines can reach it" in banner(folder, running)


def test_a_data_folder_in_use_gets_one_sentence(rig):
    assert "Another mailrig is using" in one_sentence(command("up", "--data-dir", rig.data_dir, *FREE_PORTS))
    assert rig.is_ready()


def test_a_bad_or_missing_setting_gets_one_sentence(tmp_path):
    assert "MAILRIG_DOMAIN" in one_sentence(command("up", "--data-dir", tmp_path, domain="not a domain"))
    assert "MAILRIG_NATS_URL is not set" in one_sentence(command("run", "ingest"))


def test_a_missing_binary_or_library_is_named_with_the_way_round_it(tmp_path):
    log = tmp_path / "mongo.log"
    log.write_text("mongod: error while loading shared libraries: libcurl.so.4: cannot open shared object\n")

    assert re.fullmatch(
        r"mongod needs libcurl\.so\.4: .*MAILRIG_MONGO_URL.*", str(MONGO.explain_exit(127, log))
    )
    with pytest.raises(SetupError, match=r"Cannot find no-such-server: .*MAILRIG_NATS_URL"):
        Binary("no-such-server", ("no-such-wheel",), "MAILRIG_NATS_URL").find()


def test_an_org_can_be_made_while_up_runs(rig):
    result = command("org", "create", "Team B", "--plan", "trial", "--data-dir", rig.data_dir, "--json")

    created = json.loads(result.stdout)
    assert created.keys() == {"organizationId", "apiKey"}
    assert ok(rig.api(created["apiKey"]).get("/api/mailboxes")) == {"mailboxes": []}


def test_ctrl_c_stops_every_child_and_a_restart_has_all_the_data(start, tmp_path):
    early = json.loads(command("org", "create", "Early", "--data-dir", tmp_path, "--json").stdout)["apiKey"]
    up = start(
        Up(tmp_path, "--fsync", api_key="my-own-key", domain="Mail.Example.com", smtp_tls_self_signed=True)
    )
    mailbox = up.api(early).new_mailbox()
    messages = [letter("small"), letter("large", text="line of text\n" * 50_000)]
    ids = [mailbox.receive(message)["emailId"] for message in messages]
    catch_all, children = up.catch_all, psutil.Process(up.process.pid).children(recursive=True)
    trusting = ssl.create_default_context(cafile=tmp_path / "tls" / "cert.pem")
    waiter = ok(mailbox.api.post("/api/keys"), 201)["apiKey"]

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(Mailbox(up.api(waiter), mailbox.id).query, wait=300, subject="never")
        until(lambda: ok(mailbox.api.get("/api/keys"))["keys"][-1]["lastRequest"])
        up.process.send_signal(signal.SIGINT)
        assert up.process.wait(60) == 0
    assert "shutting down" in refused(waiting.result(), 503)
    assert all(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in children)

    up.start(api_key=None)
    assert (up.key, up.catch_all) == ("my-own-key", catch_all)
    assert [up.api(early).raw(email_id) for email_id in ids] == messages
    with up.smtp() as client:
        assert client.starttls(context=trusting)[0] == 220


def test_loopback_means_ipv6_too(rig, mailbox):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        assert {each.laddr.ip for each in rig.children()["ingest"].net_connections("tcp")} == {"127.0.0.1"}
        return
    with smtplib.SMTP("::1", rig.smtp_port, "client.test") as client:
        client.sendmail("app@example.com", [mailbox.address()], letter())

    assert mailbox.wait()["content"]["spfResult"] == "none"
    for url in (f"{rig.url}/ready", rig.metrics_url):
        assert httpx.get(url.replace("127.0.0.1", "[::1]")).status_code == 200
