"""Fills the disk under a `mailrig up` that takes mail, empties it again, and checks what was acknowledged.

The disk is a small tmpfs. `make full-disk` mounts it where no other process sees it.
"""

import shutil
import smtplib
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from tests.harness.api import Mailbox
from tests.harness.mail import letter
from tests.harness.processes import Up
from tests.harness.waiting import until

_ATTEMPTS_WHILE_FULL = 12


def main(disk):
    up = Up(disk / "data", server_timeout=2).start()
    mailbox, ledger, refusals = Mailbox(up.api(up.key), up.catch_all), {}, Counter()

    def deliver():
        number = len(ledger) + refusals.total()
        message = letter(subject := f"number {number}", "A line of text\n" * (1000 if number % 4 else 40_000))
        try:
            up.deliver([mailbox.address()], message)
        except smtplib.SMTPException as error:
            refusals[getattr(error, "smtp_code", None) or next(iter(error.recipients.values()))[0]] += 1
            return False
        ledger[subject] = message
        return True

    try:
        assert all(deliver() for _ in range(100))
        with suppress(OSError), (disk / "ballast").open("wb", buffering=0) as ballast:
            for _ in range(shutil.disk_usage(disk).total // 4096):
                ballast.write(bytes(4096))
        until(lambda: not deliver() and refusals.total() >= _ATTEMPTS_WHILE_FULL, "refusals", 300)
        status = mailbox.api.post("/api/mailboxes").status_code
        print(f"With the disk full: SMTP refusals by code {dict(refusals)}, and HTTP answers {status}.")

        (disk / "ballast").unlink()
        began = time.monotonic()
        until(lambda: all(deliver() for _ in range(4)) and up.is_ready(), "it to recover", 120)
        print(f"With room again, it took and listed mail after {time.monotonic() - began:.1f} s.")
        ids = {each["subject"]: each["emailId"] for each in mailbox.messages()}
        lost = [each for each in ledger if each not in ids or mailbox.api.raw(ids[each]) != ledger[each]]
        print(f"{len(ledger)} acknowledged, {len(lost)} lost.")
        assert not lost
        assert not list(up.data_dir.glob("blobs/**/*.draft"))
        # A small event may still fit in the last block of a file.
        assert set(refusals) == {451}
        assert status in (200, 503)
        assert not up.take_unexpected_errors()
    except BaseException:
        print(up.output()[-3000:])
        for log in (up.data_dir / "logs").iterdir():
            print(log.name, log.read_text()[-2000:], sep="\n")
        raise
    finally:
        up.stop()


main(Path(sys.argv[1]))
