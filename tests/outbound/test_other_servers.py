"""Mail between mailrig and real peers: a Postfix, and a second mailrig."""

import json

import dkim

from tests.harness.postfix import Postfix
from tests.harness.processes import Run, Up, command


def published(up, *flags):
    return json.loads(command("dns", "--json", "--data-dir", up.data_dir, *flags).stdout)["records"]


def test_postfix_takes_a_signed_mail_and_its_own_bounce_comes_back(start, tmp_path, subscriber):
    postfix = Postfix()
    up = start(Up(tmp_path, relay_url=f"smtp://127.0.0.1:{postfix.port}", webhook_allow_private=True))
    api = up.api(up.key)
    subscriber.register(api)
    records = {f"{each['name']}.".encode(): each["value"].encode() for each in published(up)}

    with postfix.start(up.smtp_port):
        sent = api.send_email(
            ["known@postfix.test", "unknown@postfix.test"], subject="Grüße", html="<p>Hi</p>"
        )

        assert dkim.verify(postfix.delivered(), dnsfunc=lambda name, timeout: records[name])
        assert subscriber.wait_for("email.bounced")[0].body["data"]["emailId"] == sent["emailId"]
    assert api.suppressed() == ["unknown@postfix.test"]
    assert api.status(sent["emailId"])["status"] == "sent"


def test_one_mailrig_delivers_by_mx_to_another_which_passes_spf_dkim_and_dmarc(start, tmp_path, rig, dns):
    second = start(Run(rig, "ingest", smtp_tls_self_signed=True))
    first = start(
        Up(
            tmp_path,
            domain="first.example",
            dns_server=dns.address,
            direct_delivery=True,
            mx_port=second.smtp_port,
            mx_allow_private=True,
        )
    )
    for record in published(first, "--ip", "127.0.0.1"):
        dns.add(record["name"], record["type"], record["value"])
    dns.add("mailrig.test", "MX", "10 mx.mailrig.test.")
    dns.add("mx.mailrig.test", "A", "127.0.0.1")
    mailbox, api = rig.new_org().new_mailbox(), first.api(first.key)

    sent = api.send_email(mailbox.address())

    content = mailbox.wait()["content"]
    assert [content[f"{check}Result"] for check in ("spf", "dkim", "dmarc")] == ["pass"] * 3
    assert content["from"] == sent["from"]
    assert api.settled(sent["emailId"])["status"] == "sent"
