"""All that an instance does, at once: mail arrives, is sent, deferred and deleted, and mailboxes go."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

from tests.harness.api import ok
from tests.harness.mail import letter
from tests.harness.waiting import until


class Traffic:
    """A subject joins `accepted` once it is acknowledged, `doomed` before its erasure, and `erased` after."""

    def __init__(self, api, sink, subscriber):
        self.accepted, self.doomed, self.erased = set(), set(), set()
        self._api, self._sink, self._inbox = api, sink, api.new_mailbox()
        self._rounds = dict.fromkeys([self._receive, self._send, self._erase_a_mailbox], 0)
        self._done, self._refused = threading.Event(), set()
        self._undeleted, self._sends, self._last_mailbox = [], {}, None
        subscriber.register(api, events=["email.received", "email.sent"])
        subscriber.status = self._refuse_once

    def __enter__(self):
        self._pool = ThreadPoolExecutor(len(self._rounds))
        self._running = [self._pool.submit(self._repeat, work) for work in self._rounds]
        return self

    def __exit__(self, *exception):
        self._done.set()
        self._pool.shutdown()
        for each in self._running:
            each.result()

    def go_on(self, rounds):
        """Returns once every kind of work has been done so many more times, and a send has left."""
        wanted, taken = {work: count + rounds for work, count in self._rounds.items()}, len(self._sink.taken)

        def has_gone_on():
            assert not any(each.done() and each.exception() for each in self._running)
            return len(self._sink.taken) > taken and all(
                self._rounds[each] >= wanted[each] for each in wanted
            )

        until(has_gone_on, "more traffic")

    def _repeat(self, work):
        for number in itertools.takewhile(lambda _: not self._done.is_set(), itertools.count()):
            work(number)
            self._rounds[work] += 1

    def _receive(self, number):
        self._api.server.deliver([self._inbox.address(f"n{number}")], letter(subject := f"received {number}"))
        self.accepted.add(subject)
        self._undeleted.append((subject, self._inbox.messages(subaddress=f"n{number}")[0]["emailId"]))
        if number % 2:
            # The oldest, so that the backup has come past it by now.
            self._delete(*self._undeleted.pop(0))

    def _delete(self, subject, email_id):
        self.doomed.add(subject)
        ok(self._api.delete(f"/api/messages/{email_id}"))
        self.erased.add(subject)

    def _send(self, number):
        outside, inside = f"r{number}@example.com", self._inbox.address()
        self._sink.at_rcpt[outside] += ["451 4.0.0 Later"] * (number % 3)
        for subject, to in {f"outside {number}": outside, f"inside {number}": inside}.items():
            self._sends[subject] = self._api.send_email(to, from_=inside, subject=subject)["emailId"]
            self.accepted.add(subject)
        if number % 4 == 3:
            self._delete(subject := f"outside {number - 2}", self._sends[subject])

    def _erase_a_mailbox(self, number):
        """The one of the last round, so that there always is one with mail that is about to go."""
        mailbox = self._api.new_mailbox()
        self.doomed.add(subject := f"in mailbox {number}")
        self._api.server.deliver([mailbox.address()], letter(subject))
        if number:
            self._last_mailbox.erase()
            self.erased.add(f"in mailbox {number - 1}")
        self._last_mailbox = mailbox

    def _refuse_once(self, request):
        is_known = (webhook := request.headers["X-Webhook-Id"]) in self._refused
        self._refused.add(webhook)
        request.send_response(200 if is_known else 500)
        request.send_header("Content-Length", "0")
        request.end_headers()
