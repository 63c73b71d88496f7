"""A Postfix of the tests' own. It listens on loopback, delivers to a Maildir, and can reach only mailrig."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.harness.peers import program
from tests.harness.waiting import until

_SERVICES = """
cleanup unix n - n - 0 cleanup
qmgr unix n - n 300 1 qmgr
rewrite unix - - n - - trivial-rewrite
bounce unix - - n - 0 bounce
defer unix - - n - 0 bounce
trace unix - - n - 0 bounce
proxymap unix - - n - - proxymap
smtp unix - - n - - smtp
error unix - - n - - error
retry unix - - n - - error
virtual unix - n n - - virtual
anvil unix - - n - 1 anvil
scache unix - - n - 1 scache
postlog unix-dgram n - n - 1 postlogd
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Postfix:
    """Of the domain `postfix.test`, only `known@` exists. Others are accepted, and then bounced."""

    def __init__(self):
        self._postfix = program("postfix")
        if os.geteuid():
            pytest.skip("Postfix starts only as root")
        self.port = free_port()

    def start(self, mailrig_port):
        self._folder = folder = Path(tempfile.mkdtemp(prefix="postfix-", dir="/tmp"))
        folder.chmod(0o755)
        nobody = pwd.getpwnam("nobody")
        for name, owner in (("queue", "root"), ("data", "postfix"), ("mail", "nobody")):
            (folder / name).mkdir()
            shutil.chown(folder / name, owner)
        settings = {
            "compatibility_level": "3.6",
            "queue_directory": folder / "queue",
            "data_directory": folder / "data",
            "maillog_file": folder / "log",
            "maillog_file_prefixes": folder,
            "myhostname": "mx.postfix.test",
            "mydestination": "",
            "alias_maps": "",
            "inet_interfaces": "127.0.0.1",
            "inet_protocols": "ipv4",
            "mynetworks": "127.0.0.1/32",
            "smtpd_peername_lookup": "no",
            "smtp_dns_support_level": "disabled",
            "smtpd_reject_unlisted_recipient": "no",
            "default_transport": "error:this server relays nowhere",
            "transport_maps": f"inline:{{mailrig.test=smtp:[127.0.0.1]:{mailrig_port}}}",
            "virtual_mailbox_domains": "postfix.test",
            "virtual_mailbox_base": folder / "mail",
            "virtual_mailbox_maps": "inline:{known@postfix.test=known/}",
            "virtual_uid_maps": f"static:{nobody.pw_uid}",
            "virtual_gid_maps": f"static:{nobody.pw_gid}",
        }
        (folder / "main.cf").write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))
        (folder / "master.cf").write_text(f"127.0.0.1:{self.port} inet n - n - - smtpd{_SERVICES}")
        # Postfix waits for a file that has just been written to come to rest.
        os.utime(folder / "main.cf", (0, 0))
        subprocess.run([self._postfix, "-c", folder, "start"], check=True)
        return self

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        subprocess.run([self._postfix, "-c", self._folder, "stop"], check=False)
        print((self._folder / "log").read_text())
        shutil.rmtree(self._folder, ignore_errors=True)

    def delivered(self):
        return until(lambda: list(self._folder.glob("mail/known/new/*")), "Postfix to deliver")[
            0
        ].read_bytes()
