"""Dovecot's IMAP program on a Maildir of its own. It speaks over pipes, and listens nowhere."""

import os
import pwd
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.harness.imap import Dialogue
from tests.harness.peers import program


@contextmanager
def dovecot():
    """Yields a dialogue that has logged in."""
    imap = Path(program("dovecot")).resolve().parents[1] / "lib" / "dovecot" / "imap"
    user = pwd.getpwuid(os.geteuid()) if os.geteuid() else pwd.getpwnam("nobody")
    with tempfile.TemporaryDirectory(prefix="dovecot-", dir="/tmp") as home:
        shutil.chown(home, user.pw_uid)
        settings = {"mail_location": f"maildir:{home}/mail", "base_dir": f"{home}/run", "ssl": "no"}
        settings |= {"log_path": f"{home}/log", "first_valid_uid": 1, "stats_writer_socket_path": ""}
        (config := Path(home, "conf")).write_text("".join(f"{k} = {v}\n" for k, v in settings.items()))
        as_user = {} if os.geteuid() else {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        with subprocess.Popen(
            [imap, "-c", config],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"USER": user.pw_name, "HOME": home, "TZ": "UTC"},
            cwd=home,
            **as_user,
        ) as process:
            dialogue = Dialogue(
                process.stdout, lambda data: (process.stdin.write(data), process.stdin.flush())
            )
            assert dialogue.greeting.startswith(b"* PREAUTH"), dialogue.greeting
            yield dialogue
