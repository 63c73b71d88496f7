"""The native API, with shorthands for the calls that must succeed."""

import ssl

import httpx

from tests.harness.waiting import PATIENCE, until

# Loading the system's certificates for each client would take longer than most tests do.
_NO_CERTIFICATES = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def refused(response, status):
    """The text of an error reply."""
    assert response.status_code == status, response.text
    assert isinstance(response.json()["error"], str)
    return response.json()["error"]


class Api(httpx.Client):
    org = None

    def __init__(self, server, key):
        headers = {"X-API-Key": key} if key else {}
        super().__init__(base_url=server.url, headers=headers, timeout=2 * PATIENCE, verify=_NO_CERTIFICATES)
        self.server, self.key = server, key

    def new_mailbox(self):
        return Mailbox(self, ok(self.post("/api/mailboxes"))["mailbox"])

    def send_email(self, to, **fields):
        fields = {name.removesuffix("_"): value for name, value in fields.items()}
        return ok(self.post("/api/send", json={"to": to, "subject": "Hello", "text": "Hi", **fields}))

    def upload(self, file, **fields):
        fields = {name.removesuffix("_"): value for name, value in fields.items()}
        return self.post("/api/send/upload", files={"file": ("saved.eml", file)}, data=fields)

    def status(self, email_id):
        return ok(self.get(f"/api/status/{email_id}"))

    def settled(self, email_id):
        """A send's status, once it is no longer queued."""
        return until(lambda: (found := self.status(email_id))["status"] != "queued" and found, "the send")

    def wait_for_status(self, email_id, status):
        return until(
            lambda: (found := self.status(email_id))["status"] == status and found, f"status {status}"
        )

    def usage(self):
        return ok(self.get("/api/usage"))

    def suppressed(self):
        return [each["email"] for each in ok(self.get("/api/suppressions"))["suppressions"]]

    def content(self, email_id):
        return ok(self.get(f"/api/messages/{email_id}/content"))

    def download(self, url):
        """Without the key, as a signed link allows."""
        with Api(self.server, None) as anonymous:
            return anonymous.get(url)

    def raw(self, email_id):
        response = self.download(ok(self.get(f"/api/messages/{email_id}/raw"))["url"])
        assert response.status_code == 200, response.text
        return response.content


class Mailbox:
    def __init__(self, api, mailbox_id):
        self.api, self.id = api, mailbox_id
        self.path = f"/api/mailboxes/{mailbox_id}"

    def address(self, subaddress="test"):
        return f"{subaddress}+{self.id}@{self.api.server.settings.get('domain', 'mailrig.test')}"

    def query(self, **filters):
        filters = {name.removesuffix("_"): value for name, value in filters.items()}
        return self.api.get("/api/messages", params={"mailbox": self.id, **filters})

    def messages(self, **filters):
        return ok(self.query(**filters))["messages"]

    def subjects(self, **filters):
        return [message["subject"] for message in self.messages(**filters)]

    def wait(self, **filters):
        """The newest match, with its content."""
        found = self.messages(wait=PATIENCE, include="content", **filters)
        assert found, f"no mail matched {filters}"
        return found[0]

    def erase(self):
        ok(self.api.post(f"{self.path}/safe-cleanup", json={"duration": "0 seconds"}))
        until(lambda: self.api.get(self.path).status_code == 404, "the erasure")

    def receive(self, message, subaddress="test"):
        """Delivers over SMTP and returns the message as it is listed."""
        self.api.server.deliver([self.address(subaddress)], message)
        return self.messages(include="content", limit=1)[0]
