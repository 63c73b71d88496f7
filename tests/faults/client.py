"""A user of the cluster, who writes down what was acknowledged."""

import asyncio
import hashlib
import itertools
import random
from dataclasses import dataclass, field

import aiohttp
import aiosmtplib

# Longer than any reply takes, unless the replica is paused.
_SECONDS = 8


@dataclass
class Ledger:
    over_smtp: dict = field(default_factory=dict)
    """By subject: the id that came with the 250, and the SHA-256 of the bytes."""
    inside: dict = field(default_factory=dict)
    """By subject: the id of a send to a mailbox."""
    outside: dict = field(default_factory=dict)
    """By recipient: the id of a send through the relay."""
    near_the_limit: dict = field(default_factory=dict)
    """The same, for the org with the small quota."""
    erased: dict = field(default_factory=dict)
    """By mailbox: its emails."""
    deleted: dict = field(default_factory=dict)
    """By id: the mailbox of an email that was deleted alone."""
    searches: int = 0
    refusals: int = 0
    """Attempts that got a 451, a 503 or no answer."""
    surprises: list = field(default_factory=list)
    """What was wrong at the time."""

    @property
    def acknowledged(self):
        return sum(map(len, (self.over_smtp, self.inside, self.outside, self.near_the_limit)))


def _new_word():
    return "".join(random.choices("ghijklmnopqrstuvwxyz", k=12))


class Client:
    def __init__(self, site):
        self.site, self.ledger = site, Ledger()
        self._numbers = itertools.count()

    async def open(self):
        self._http = aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(_SECONDS))

    async def close(self):
        await self._http.close()

    async def call(self, method, path, key=None, headers=None, **options):
        """Repeats the request on any gateway until one answers it, and returns the status and the body."""
        headers = {"X-API-Key": key or self.site.key, **(headers or {})}
        while True:
            try:
                url = self.site.any_of("gateway").url + path
                async with self._http.request(method, url, headers=headers, **options) as reply:
                    body = await (reply.json() if reply.content_type == "application/json" else reply.read())
                if reply.status != 503:
                    return reply.status, body
                if "Retry-After" not in reply.headers:
                    self.ledger.surprises.append(f"a 503 for {path} had no Retry-After")
            except (aiohttp.ClientError, TimeoutError):
                pass
            self.ledger.refusals += 1
            await asyncio.sleep(0.05)

    async def expect(self, status, method, path, **options):
        got, body = await self.call(method, path, **options)
        if got != status:
            self.ledger.surprises.append(f"{method} {path} gave {got}, not {status}: {body}")
        return body if isinstance(body, dict) else {}

    async def mail(self, mailbox=None, size=None, word="none", is_doomed=False):
        """Tries until one is acknowledged. Each attempt is a new message, so the ledger has no doubts."""
        address = f"{mailbox or random.choice(self.site.mailboxes)}@mailrig.test"
        # Now and then one that is too large for the spool.
        size = size or (600_000 if random.random() < 0.005 else random.randrange(500, 20_000))
        while True:
            subject = f"smtp {next(self._numbers)}"
            lines = (random.randbytes(38).hex() for _ in range(size // 78))
            message = "\r\n".join(
                [f"Subject: {subject}", "", f".a dot first, and {word}", *lines, ""]
            ).encode()
            if email_id := await self._transact(address, message):
                if not is_doomed:
                    self.ledger.over_smtp[subject] = (email_id, hashlib.sha256(message).digest())
                return email_id
            self.ledger.refusals += 1
            await asyncio.sleep(0.05)

    async def _transact(self, address, message):
        ingest = self.site.any_of("ingest")
        smtp = aiosmtplib.SMTP(
            hostname=ingest.host.address,
            port=ingest.smtp_port,
            local_hostname="app.test",
            timeout=_SECONDS,
            start_tls=False,
        )
        try:
            await smtp.connect()
            return (await smtp.sendmail("app@example.com", [address], message))[1].split()[-1]
        except (aiosmtplib.SMTPException, OSError) as error:
            if max(getattr(each, "code", 0) for each in getattr(error, "recipients", [error])) >= 500:
                self.ledger.surprises.append(f"SMTP refused for good: {error}")
            return None
        finally:
            smtp.close()

    async def _send(self, to, subject, key=None):
        body = {"to": to, "subject": subject, "text": f"The body of {subject}"}
        if key is None:
            body["from"] = f"{self.site.mailboxes[0]}@mailrig.test"
        status, reply = await self.call("POST", "/api/send", key, {"Idempotency-Key": subject}, json=body)
        if status != 200 and not (key and status == 429):
            self.ledger.surprises.append(f"a send gave {status}: {reply}")
        return reply.get("emailId")

    async def send_inside(self):
        subject = f"inside {next(self._numbers)}"
        if email_id := await self._send(f"{random.choice(self.site.mailboxes)}@mailrig.test", subject):
            self.ledger.inside[subject] = email_id
        return email_id

    async def send_outside(self, key=None):
        """Returns the recipient, unless the send was refused."""
        number = next(self._numbers)
        if email_id := await self._send(recipient := f"r{number}@example.com", f"outside {number}", key):
            (self.ledger.near_the_limit if key else self.ledger.outside)[recipient] = email_id
            return recipient
        return None

    async def mail_and_read(self, **options):
        """What was acknowledged can be read at once, on any gateway."""
        email_id = await self.mail(**options)
        await self.expect(200, "GET", f"/api/messages/{email_id}/content")
        return email_id

    async def mail_and_search(self):
        """What was acknowledged is found at once by a word of its body."""
        query = {"mailbox": random.choice(self.site.mailboxes), "q": _new_word()}
        email_id = await self.mail(query["mailbox"], word=query["q"])
        page = await self.expect(200, "GET", "/api/messages", params=query)
        # An attempt whose 250 was lost has the word too.
        if email_id not in [each["emailId"] for each in page.get("messages", ())]:
            self.ledger.surprises.append(f"a search did not find {email_id}")
        self.ledger.searches += 1

    async def mail_and_delete(self):
        """From a mailbox that others fill and read meanwhile."""
        email_id = await self.mail(mailbox := random.choice(self.site.mailboxes), is_doomed=True)
        # A 404 is the answer to a repeat, if the first try took effect.
        await self.call("DELETE", f"/api/messages/{email_id}")
        self.ledger.deleted[email_id] = mailbox
        await self.expect(404, "GET", f"/api/messages/{email_id}/content")

    async def fill_and_erase(self):
        mailbox = (await self.expect(200, "POST", "/api/mailboxes"))["mailbox"]
        email_ids = [
            await self.mail(mailbox, is_doomed=True),
            await self.mail_and_read(mailbox=mailbox, is_doomed=True),
        ]
        # A 404 is the answer to a repeat, if the first try took effect.
        await self.call("POST", f"/api/mailboxes/{mailbox}/safe-cleanup", json={"duration": "0 seconds"})
        self.ledger.erased[mailbox] = email_ids
        return mailbox
