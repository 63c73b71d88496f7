"""Other people's clients, and the blocks of docs/imap.md."""

import json
import os
import subprocess
from pathlib import Path

from tests.harness import node
from tests.harness.docs import snippet
from tests.harness.mail import letter
from tests.harness.peers import node_package, program
from tests.harness.waiting import PATIENCE

PAGE = "docs/imap.md"


def test_imapflow(gateway, certificate, api, mailbox):
    node_package("imapflow")
    mailbox.receive(letter("Grüße", files=[("größe.bin", "application/octet-stream", bytes(300_000))]))
    arguments = ["with_imapflow.mjs", str(gateway.port("imap")), mailbox.id, api.key]

    trusting = os.environ | {"NODE_EXTRA_CA_CERTS": str(certificate[0])}
    seen = json.loads(node.run(["node", *arguments], Path(__file__).parent, trusting))

    assert seen == {
        "isSecure": True,
        "folders": ["INBOX"],
        "subject": "Grüße",
        "types": ["text/plain", "application/octet-stream"],
        "file": ["größe.bin", 300_000],
        "count": 2,
        "found": True,
        "moved": False,
        "left": 1,
    }
    assert [(each["subject"], each["read"], each["tags"]) for each in mailbox.messages()] == [
        ("second", True, ["handled"])
    ]


def test_mbsync_keeps_a_maildir_the_same_both_ways(gateway, connect, api, mailbox, tmp_path):
    config = snippet(PAGE, "text", "IMAPStore").replace("1143", str(gateway.port("imap")))
    (tmp_path / "mbsyncrc").write_text(config.replace("catch-all", mailbox.id).replace("~", str(tmp_path)))
    maildir = tmp_path / "mailrig"

    def sync():
        done = subprocess.run(
            [program("mbsync"), "--config", tmp_path / "mbsyncrc", "mailrig"],
            env={"MAILRIG_API_KEY": api.key, "HOME": str(tmp_path)},
            capture_output=True,
            timeout=PATIENCE,
        )
        assert done.returncode == 0, done.stderr
        files = [path for folder in ("new", "cur") for path in (maildir / folder).iterdir()]
        return {path.read_text().split("Subject: ")[1].split("\n")[0]: path for path in files}

    stored = {
        subject: mailbox.receive(letter(subject)) for subject in ("kept", "dropped here", "dropped there")
    }
    files = sync()
    assert files.keys() == stored.keys()

    files["kept"].rename(maildir / "cur" / f"{files['kept'].name}FS")
    files["dropped here"].unlink()
    (maildir / "new" / "own").write_bytes(b"Subject: written here\n\nHi\n")
    api.delete(f"/api/messages/{stored['dropped there']['emailId']}").raise_for_status()
    files = sync()

    assert files.keys() == {"kept", "written here"}
    assert [(each["subject"], each["read"]) for each in mailbox.messages()] == [
        ("written here", False),
        ("kept", True),
    ]
    assert connect().search("SEARCH FLAGGED") == [1]
    assert sync() == files
