"""The native API, as both clients offer it."""

import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Generic, TypeVar

from mailrig import _sending
from mailrig._changing import change
from mailrig._checks import HtmlCheck, LinkCheck
from mailrig._decoding import decode
from mailrig._errors import ApiError, ConfigurationError, WaitTimeoutError
from mailrig._finding import Patience, Query, get_message
from mailrig._locating import Target
from mailrig._mailboxes import mailbox_id
from mailrig._messages import Attachment, HistoryEvent, Message, MessageStatus, MessageSummary
from mailrig._records import (
    ApiKey,
    Callback,
    Delivery,
    Instance,
    MailboxInfo,
    NewApiKey,
    NewCallback,
    Suppression,
    Usage,
)
from mailrig._sending import Addresses, FileOrPath, Letter, QueuedMessage, StagedAttachment, as_list
from mailrig._steps import Download, Request, Steps, fetch, listed, operation, path
from mailrig._typing import Unpack

__tracebackhide__ = True

M = TypeVar("M")
A = TypeVar("A")


class Operations(ABC, Generic[M, A]):
    _target: Target

    @abstractmethod
    def _mailbox(self, id: str, domain: str, only: str | None = None) -> M: ...

    @abstractmethod
    def _all_mail(self, stored_after: int | None = None) -> A: ...

    @property
    def url(self) -> str:
        return self._target.url

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.url}>"

    @operation
    def create_mailbox(self, label: str | None = None) -> Steps[M]:
        """A new mailbox, which takes mail at once."""
        made = yield Request("POST", path("mailboxes"), json={"label": label})
        return self._mailbox(made["mailbox"], made["address"].rpartition("@")[2])

    @operation
    def mailbox(self, id: str | None = None) -> Steps[M]:
        """The mailbox with this id, or the mail to this address. Without either, the org's catch-all."""
        if id is not None and not id.strip():
            raise ConfigurationError("Name a mailbox, or leave it out for the catch-all: this name is empty.")
        if id is not None and "@" in id:
            return (yield from self._addressed(id.strip()))
        info = yield from self._catch_all() if id is None else _mailbox_info(mailbox_id(id))
        return self._mailbox(info.id, info.domain)

    def _addressed(self, address: str) -> Steps[M]:
        local, _, domain = address.rpartition("@")
        if "@" not in (named := mailbox_id(address)):
            try:
                info = yield from _mailbox_info(named)
            except ApiError as error:
                # On another domain, 16 letters and digits only look like a mailbox's id.
                if error.status != 404 or not (yield from _is_foreign(domain)):
                    raise
            else:
                return self._mailbox(info.id, info.domain, None if local.lower() == info.id else address)
        # So that a malformed address or a wrong key is an error here, as it is with an id.
        yield from Query(address).listed(1)
        return self._mailbox(address, domain, address)

    def _catch_all(self) -> Steps[MailboxInfo]:
        try:
            return (yield from _mailbox_info("catch-all"))
        except ApiError as error:
            if error.status != 404:
                raise
        # An older server does not know that name, but its data folder has the id.
        if not self._target.catch_all:
            raise ConfigurationError("Name a mailbox: this server is too old to tell its catch-all.")
        return (yield from _mailbox_info(self._target.catch_all))

    @operation
    def all_mail(self) -> Steps[A]:
        """The mail of all the org's mailboxes, to list, wait for and watch like one mailbox's."""
        yield from ()
        return self._all_mail()

    @operation
    def new_mail(self) -> Steps[A]:
        """Like `all_mail`, but only what is stored from now on. No clocks are compared."""
        return self._all_mail((yield from _instance()).sequence)

    @operation
    def instance(self) -> Steps[Instance]:
        """The mail domain, and where an app should send."""
        return _instance()

    @operation
    def mailboxes(self, *, limit: int | None = None, count_unread: bool = False) -> Steps[list[MailboxInfo]]:
        """The org's mailboxes, newest first."""
        include = "unread" if count_unread else None
        found = yield from listed(path("mailboxes"), "mailboxes", limit, include=include)
        return decode(list[MailboxInfo], found)

    @operation
    def message(self, id: str) -> Steps[Message]:
        """A message, parsed."""
        return get_message(id)

    @operation
    def status(self, id: str) -> Steps[MessageStatus]:
        """Where a message stands now."""
        return _status(id)

    @operation
    def wait_for_outcome(self, id: str, *, timeout: float = 30) -> Steps[MessageStatus]:
        """A send's status, once that is `received`, `sent` or `failed`."""
        patience, pause = Patience(timeout), 0.01
        while (status := (yield from patience.retrying(lambda: _status(id)))).status == "queued":
            if not patience.remaining:
                raise WaitTimeoutError(f"The message {id} is still queued after {timeout:g} s.")
            # The API has no long poll for a status.
            yield patience.pause(pause := min(pause * 1.5, 1))
        return status

    @operation
    def raw(self, id: str) -> Steps[bytes]:
        """A message's bytes, as they arrived."""
        link = yield Request("GET", path("messages", id, "raw"))
        return bytes((yield Download(link["url"])))

    @operation
    def html(self, id: str) -> Steps[str | None]:
        """A message's HTML as it was written, for a snapshot. `Message.html` is sanitized."""
        html: str | None = (yield Request("GET", path("messages", id, "html"))).get("html")
        return html

    @operation
    def download(self, attachment: Attachment) -> Steps[bytes]:
        """An attachment's bytes."""
        return bytes((yield Download(attachment.url)))

    @operation
    def events(self, id: str) -> Steps[list[HistoryEvent]]:
        """A message's history, oldest first."""
        history = yield Request("GET", path("messages", id, "events"))
        return decode(list[HistoryEvent], history.get("events"))

    @operation
    def check_html(self, id: str, *, clients: str | Sequence[str] = ()) -> Steps[HtmlCheck]:
        """What mail clients lack of a message's HTML and CSS, and problems such as placeholders left in."""
        request = Request("GET", path("messages", id, "html-check"), {"client": as_list(clients)})
        return decode(HtmlCheck, (yield from change(request, "check mail")))

    @operation
    def check_links(
        self, id: str, *, exclude: str | Sequence[str] = (), follow: bool = True
    ) -> Steps[LinkCheck]:
        """Asks for each link with HEAD. Some servers use up a one-time link even so: `exclude` it."""
        options = {"exclude": as_list(exclude), "follow": follow}
        request = Request("POST", path("messages", id, "link-check"), json=options)
        return decode(LinkCheck, (yield from change(request, "check mail")))

    @operation
    def mark(self, id: str, *, read: bool = True) -> Steps[MessageSummary]:
        """Marks a message as read, or as unread. Reading it through this client marks nothing."""
        return _patch(id, read=read)

    @operation
    def set_tags(self, id: str, tags: str | Sequence[str]) -> Steps[MessageSummary]:
        """Replaces all of a message's tags."""
        return _patch(id, tags=as_list(tags))

    @operation
    def delete_message(self, id: str) -> Steps[None]:
        """Erases a message for good."""
        yield from change(Request("DELETE", path("messages", id)))

    @operation
    def release(
        self, id: str, to: Addresses, *, from_: str | None = None, idempotency_key: str | None = None
    ) -> Steps[QueuedMessage]:
        """Sends a caught message on to `to` alone, as `upload` would. The caught one stays."""
        route, body = path("messages", id, "release"), {"to": as_list(to), "from": from_}
        request = Request("POST", route, json=body, idempotency_key=idempotency_key)
        return decode(QueuedMessage, (yield from change(request)))

    @operation
    def send(self, to: Addresses, subject: str, **letter: Unpack[Letter]) -> Steps[QueuedMessage]:
        """Composes a message and queues it. Files of 1 MiB and over are staged first."""
        return _sending.post(path("send"), {"to": as_list(to), "subject": subject}, letter)

    @operation
    def reply(
        self,
        id: str,
        *,
        to: Addresses | None = None,
        subject: str | None = None,
        reply_all: bool = False,
        **letter: Unpack[Letter],
    ) -> Steps[QueuedMessage]:
        """Answers a message in its thread."""
        fields = {"to": as_list(to), "subject": subject, "replyAll": reply_all}
        return _sending.post(path("messages", id, "reply"), fields, letter)

    @operation
    def upload(
        self,
        eml: bytes | str | os.PathLike[str],
        *,
        to: Addresses | None = None,
        from_: str | None = None,
        idempotency_key: str | None = None,
    ) -> Steps[QueuedMessage]:
        """Sends a saved message, given as bytes or as a path. `to` and `from_` replace its own."""
        file = ("message.eml", eml if isinstance(eml, bytes) else Path(eml).read_bytes(), "message/rfc822")
        form = {"to": ", ".join(as_list(to) or ()) or None, "from": from_}
        route = path("send", "upload")
        return fetch(
            QueuedMessage, Request("POST", route, form=form, file=file, idempotency_key=idempotency_key)
        )

    @operation
    def stage_attachment(self, mailbox: str, file: FileOrPath) -> Steps[StagedAttachment]:
        """Uploads a file once for many sends. It is erased after a day, or with the mailbox."""
        return _sending.stage(mailbox_id(mailbox), _sending.as_file(file))

    @operation
    def create_api_key(self, name: str | None = None) -> Steps[NewApiKey]:
        """Mints a key for the same org."""
        return fetch(NewApiKey, Request("POST", path("keys"), json={"name": name}))

    @operation
    def api_keys(self) -> Steps[list[ApiKey]]:
        """The org's keys, oldest first, revoked ones too."""
        return decode(list[ApiKey], (yield Request("GET", path("keys"))).get("keys"))

    @operation
    def revoke_api_key(self, id: str) -> Steps[None]:
        """Stops a key at once."""
        yield Request("DELETE", path("keys", id))

    @operation
    def create_callback(self, url: str, events: Sequence[str] | None = None) -> Steps[NewCallback]:
        """From now on, posts these events to `url`. Without `events`, all of them."""
        body = {"url": url, "events": as_list(events)}
        return fetch(NewCallback, Request("POST", path("callbacks"), json=body))

    @operation
    def callbacks(self) -> Steps[list[Callback]]:
        """The org's callbacks, oldest first."""
        return decode(list[Callback], (yield Request("GET", path("callbacks"))).get("callbacks"))

    @operation
    def delete_callback(self, id: str) -> Steps[None]:
        """Stops a callback, and its pending retries."""
        yield Request("DELETE", path("callbacks", id))

    @operation
    def deliveries(self, callback_id: str, *, limit: int | None = None) -> Steps[list[Delivery]]:
        """The webhooks that were tried on a callback, newest first."""
        route = path("callbacks", callback_id, "deliveries")
        return decode(list[Delivery], (yield from listed(route, "deliveries", limit)))

    @operation
    def retry_delivery(self, callback_id: str, delivery_id: str) -> Steps[None]:
        """Posts a webhook once more, under the same id."""
        yield Request("POST", path("callbacks", callback_id, "deliveries", delivery_id, "retry"))

    @operation
    def usage(self) -> Steps[Usage]:
        """Outside recipients against the plan's quota, the month's reputation, and the space in use."""
        usage = yield Request("GET", path("usage"), {"include": "storage"})
        return decode(Usage, usage | usage.get("reputation", {}).get("month", {}))

    @operation
    def suppressions(self, *, type: str | None = None, limit: int | None = None) -> Steps[list[Suppression]]:
        """The addresses that the org may not send to, newest first."""
        found = yield from listed(path("suppressions"), "suppressions", limit, type=type)
        return decode(list[Suppression], found)

    @operation
    def delete_suppression(self, email: str) -> Steps[None]:
        """Lets the org send to an address again."""
        yield Request("DELETE", path("suppressions", email))


def _instance() -> Steps[Instance]:
    try:
        return (yield from fetch(Instance, Request("GET", path("instance"))))
    except ApiError as error:
        if error.status == 404 and error.reason.lower() == "not found":
            raise ApiError(404, "This server is too old to describe itself: upgrade it") from None
        raise


def _is_foreign(domain: str) -> Steps[bool]:
    try:
        ours = (yield from _instance()).domain
    except ApiError as error:
        if error.status != 404:
            raise
        return False
    return domain.lower().removesuffix(".") not in (ours, f"inbox.{ours}")


def _mailbox_info(id: str) -> Steps[MailboxInfo]:
    return fetch(MailboxInfo, Request("GET", path("mailboxes", id)))


def _patch(id: str, **marks: object) -> Steps[MessageSummary]:
    return decode(MessageSummary, (yield from change(Request("PATCH", path("messages", id), json=marks))))


def _status(id: str) -> Steps[MessageStatus]:
    return fetch(MessageStatus, Request("GET", path("status", id)))
