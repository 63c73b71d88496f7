"""A client that is generated from MailBaby's own document calls every operation."""

import importlib
import json
import subprocess
import sys

from tests.harness.mail import letter, shared

DOCUMENT = shared("specs/mailbaby.openapi.json")


def test_every_operation(outbound, api, mailbox, tmp_path, monkeypatch):
    document = json.loads(DOCUMENT.read_text())
    operations = [each for path in document["paths"].values() for each in path.values()]
    for body in (each["requestBody"] for each in operations if "requestBody" in each):
        # The generator writes broken code for a body that has two encodings.
        body["content"] = {"application/json": body["content"]["application/json"]}
    (tmp_path / "document.json").write_text(json.dumps(document))
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = ["--meta=none", "--config=config.json", "--output-path=generated", "--path=document.json"]
    subprocess.run(
        [sys.executable, "-m", "openapi_python_client", "generate", *options], cwd=tmp_path, check=True
    )
    monkeypatch.syspath_prepend(tmp_path)
    package, models, called = (
        importlib.import_module("generated"),
        importlib.import_module("generated.models"),
        set(),
    )
    client = package.AuthenticatedClient(outbound.url, token=api.key, prefix="", auth_header_name="X-API-KEY")

    def call(operation, *arguments, **keywords):
        called.add(operation)
        reply = importlib.import_module(f"generated.api.{operation}").sync_detailed(
            *arguments, client=client, **keywords
        )
        assert reply.status_code == 200, reply.content
        return reply.parsed

    mail = {"from_": "app@example.org", "subject": "Hello", "body": "Hi"}
    file = models.MailAttachment(filename="a.txt", data="aGk=")
    contacts = [models.EmailAddressName(email=mailbox.address(), name="Jo")]
    assert call("status.ping_server") == "Server is up and running"
    (order,) = call("services.get_mail_orders")
    assert call("services.get_mail_order_by_id", order.id).password
    sent = [
        call("sending.send_mail", body=models.SendMail(to=mailbox.address(), id=order.id, **mail)),
        call("sending.send_adv_mail", body=models.SendMailAdv(to=contacts, attachments=[file], **mail)),
        call("sending.raw_mail", body=models.SendMailRaw(raw_email=letter(To=mailbox.address()).decode())),
    ]
    assert [row.id for row in call("history.view_mail_log").emails] == [each.text for each in reversed(sent)]
    assert call("history.get_stats").received == 3
    rule = call(
        "blocking.add_rule", body=models.DenyRuleNew(type_=models.DenyRuleNewType.DOMAIN, data="example.net")
    )
    assert [each.id for each in call("blocking.get_rules")] == [rule.text]
    assert call("blocking.delete_rule", int(rule.text)).status == "ok"
    assert call("blocking.get_mail_blocks").local == []
    assert (
        call("blocking.delist_block", body=models.EmailAddressParam(email="app@example.org")).status == "ok"
    )
    assert len(called) == len(operations) == 13
