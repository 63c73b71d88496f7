import json
import socket

import pytest

from mailrig_cli.embedded.binaries import MONGO
from tests.harness.dns import DnsServer
from tests.harness.processes import command


def doctor(*arguments, **settings):
    done = command("doctor", "--json", *arguments, **settings)
    checks = {each["check"]: each for each in json.loads(done.stdout)["checks"]}
    assert done.returncode == any(each["status"] == "failed" for each in checks.values()), done.stderr
    assert all(each["fix"] for each in checks.values() if each["status"] in ("warning", "failed"))
    return checks


def statuses(checks, *names):
    return [checks[name]["status"] for name in names]


def test_a_healthy_instance_passes(outbound):
    checks = doctor(f"--data-dir={outbound.data_dir}")

    store = "S3" if "s3_url" in outbound.settings else "Mail folder"
    names = ("NATS", "MongoDB", store, "Secret key", "HTTP port", "SMTP port", "Relay", "Catch-all")
    assert set(statuses(checks, *names)) == {"ok"}
    assert "MAILRIG_DOMAIN" in checks["DNS"]["fix"]
    assert "MB for the log" in checks["Space"]["detail"]


def test_a_catch_all_that_refuses_mail_fails(outbound):
    disabled = outbound.new_org().new_mailbox()
    disabled.api.post(f"{disabled.path}/disable")

    for mailbox, problem in ((disabled.id, "is disabled"), ("z" * 16, "does not exist")):
        found = doctor(**outbound.settings | {"catch_all": mailbox})["Catch-all"]
        assert (found["status"], problem in found["detail"]) == ("failed", True)


def test_each_server_that_is_wrong_is_named_with_its_setting(outbound, relay):
    outbound.with_commands(lambda commands: commands.dkim_keys.of_instance())
    with socket.create_server(("127.0.0.1", 0)) as taken, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        wrong = {
            "mongo_url": f"mongodb://127.0.0.1:{closed.getsockname()[1]}",
            "s3_url": f"http://some:keys@127.0.0.1:{closed.getsockname()[1]}/mail",
            "relay_url": f"smtp://mailrig:wrong@127.0.0.1:{relay.port}",
            "spamd_url": f"tcp://127.0.0.1:{closed.getsockname()[1]}",
            "secret_key": "not the key that it ran with",
            "http_port": taken.getsockname()[1],
            "smtp_port": 0,
            "server_timeout": 1,
        }
        checks = doctor(**outbound.settings | wrong)

    failed = {name: each["fix"] for name, each in checks.items() if each["status"] == "failed"}
    wanted = {
        "MongoDB": "MAILRIG_MONGO_URL",
        "S3": "MAILRIG_S3_URL",
        "Secret key": "MAILRIG_SECRET_KEY",
        "HTTP port": "--http-port",
        "Relay": "MAILRIG_RELAY_URL",
        "SpamAssassin": "MAILRIG_SPAMD_URL",
    }
    assert failed.keys() == wanted.keys()
    assert all(wanted[name] in failed[name] for name in wanted)
    assert "535" in checks["Relay"]["detail"]


def test_the_old_mongodb_and_a_mail_folder_that_takes_no_files_are_named(tmp_path, use_mongod):
    use_mongod(MONGO.bundled() or pytest.skip("no wheel has a mongod for this machine"))
    (blobs := tmp_path / "blobs").mkdir()
    (blobs / "doctor").write_text("a file where the probe needs a folder")

    checks = doctor(f"--data-dir={tmp_path / 'new'}", blob_dir=blobs, http_port=0, smtp_port=0)

    assert statuses(checks, "MongoDB", "mongod", "Mail folder") == ["ok", "warning", "failed"]
    assert "on PATH" in checks["mongod"]["fix"]
    assert str(blobs) in checks["Mail folder"]["fix"]


def test_it_goes_on_without_nats_and_stops_at_a_bad_setting():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"nats://127.0.0.1:{closed.getsockname()[1]}"
        done = command("doctor", nats_url=url, server_timeout=0.5, http_port=0, smtp_port=0)

    assert done.returncode == 1
    assert "Check MAILRIG_NATS_URL" in done.stdout
    assert "SMTP port" in done.stdout
    assert "MAILRIG_DOMAIN" in doctor(domain="not a domain")["Settings"]["detail"]


def test_dns_records_are_held_against_those_that_mailrig_dns_prints(rig):
    names = ("MX", "SPF", "DKIM", "DMARC")
    with DnsServer() as dns:
        settings = rig.settings | {"domain": "mail.example.org", "dns_server": dns.address}
        settings |= {"http_port": 0, "smtp_port": 0}
        dns.add("mail.example.org", "TXT", "v=spf1 mx ~all", "v=spf1 -all")
        dns.add("mailrig._domainkey.mail.example.org", "TXT", "v=DKIM1; p=AAAA")
        assert "mailrig dns" in doctor(**settings)["DNS"]["fix"]
        records = json.loads(command("dns", "--ip=192.0.2.1", "--json", **settings).stdout)["records"]
        wrong = doctor(**settings)
        dns.remove("mail.example.org")
        dns.remove("mailrig._domainkey.mail.example.org")
        for record in records:
            dns.add(record["name"], record["type"], record["value"])
        right = doctor(**settings)

    assert set(statuses(wrong, *names)) == {"failed"}
    assert ("2 such records" in wrong["SPF"]["detail"], "another key" in wrong["DKIM"]["detail"]) == (
        True,
        True,
    )
    assert set(statuses(right, *names)) == {"ok"}
