"""A Postfix of the tests' own. It listens on loopback, delivers to a Maildir, and can reach only mailrig."""

import os
import pwd
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack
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


def free_ports(count):
    """All are held at once, so that none comes twice."""
    with ExitStack() as held:
        probes = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


def free_port():
    return free_ports(1)[0]


def _listener(port, settings):
    options = "".join(f" -o {{ {name} = {value} }}" for name, value in settings.items())
    return f"127.0.0.1:{port} inet n - n - - smtpd{options}"


class Postfix:
    """Of the domain `postfix.test`, only `known@` exists. Others are accepted, and then bounced.

    Each of `variants` is a dict of other settings, and gets a listener of its own in `ports`.
    """

    def __init__(self, **variants):
        self._postfix = program("postfix")
        if os.geteuid():
            pytest.skip("Postfix starts only as root")
        self.port, *others = free_ports(1 + len(variants))
        self._variants = variants
        self.ports = dict(zip(variants, others, strict=True))

    def start(self, mailrig_port=None):
        """Without that port, its bounces go nowhere."""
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
            "recipient_delimiter": "+",
            "inet_interfaces": "127.0.0.1",
            "inet_protocols": "ipv4",
            "mynetworks": "127.0.0.1/32",
            "smtpd_peername_lookup": "no",
            "smtp_dns_support_level": "disabled",
            "smtpd_reject_unlisted_recipient": "no",
            "default_transport": "error:this server relays nowhere",
            "transport_maps": f"inline:{{mailrig.test=smtp:[127.0.0.1]:{mailrig_port}}}"
            if mailrig_port
            else "",
            "virtual_mailbox_domains": "postfix.test",
            "virtual_mailbox_base": folder / "mail",
            "virtual_mailbox_maps": "inline:{known@postfix.test=known/}",
            "virtual_uid_maps": f"static:{nobody.pw_uid}",
            "virtual_gid_maps": f"static:{nobody.pw_gid}",
        }
        (folder / "main.cf").write_text("".join(f"{name} = {value}\n" for name, value in settings.items()))
        listeners = [_listener(self.port, {})]
        listeners += [_listener(self.ports[name], own) for name, own in self._variants.items()]
        (folder / "master.cf").write_text("\n".join(listeners) + _SERVICES)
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

    def delivered(self, holding=b""):
        def found():
            messages = (path.read_bytes() for path in self._folder.glob("mail/known/new/*"))
            return next((each for each in messages if holding in each), None)

        return until(found, "Postfix to deliver")
