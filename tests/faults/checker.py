"""Holds what the cluster has against the ledger. Each check returns what is wrong."""

import asyncio
import email
import hashlib
import re
from collections import Counter
from urllib.parse import urlsplit

import pymongo

from mailrig_contracts import subjects
from mailrig_runtime.process.tasks import each_of
from tests.faults.site import SMALL_QUOTA

_UUID = re.compile(r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_LOOK_SECONDS = 600


class Checker:
    def __init__(self, client):
        self._client, self._site, self._ledger = client, client.site, client.ledger
        self.listed = []

    async def read_lists(self):
        self.listed = []
        for mailbox in self._site.mailboxes:
            query = {"mailbox": mailbox, "limit": 2000}
            while query:
                page = await self._client.expect(200, "GET", "/api/messages", params=query)
                self.listed += page["messages"]
                query = "nextCursor" in page and query | {"cursor": page["nextCursor"]}

    @property
    def stored_unacknowledged(self):
        """A client that sent these again would have made duplicates."""
        over_smtp = (each["subject"] for each in self.listed if each["subject"].startswith("smtp"))
        return sum(subject not in self._ledger.over_smtp for subject in over_smtp)

    async def mail(self):
        await self.read_lists()
        ledger, counts = self._ledger, Counter(each["subject"] for each in self.listed)
        problems = [f"{subject} is listed {count} times" for subject, count in counts.items() if count > 1]
        statuses = {each["emailId"]: each["status"] for each in self.listed}
        due = {email_id: "received" for email_id, _ in ledger.over_smtp.values()}
        due |= dict.fromkeys(ledger.inside.values(), "received") | dict.fromkeys(
            ledger.outside.values(), "sent"
        )
        return problems + [
            f"{email_id} is {statuses.get(email_id, 'lost')}, not {status}"
            for email_id, status in due.items()
            if statuses.get(email_id) != status
        ]

    async def contents(self, subjects=None):
        async def raw(email_id):
            status, link = await self._client.call("GET", f"/api/messages/{email_id}/raw")
            if status == 200:
                url = urlsplit(link["url"])
                status, data = await self._client.call("GET", f"{url.path}?{url.query}")
            return data if status == 200 else b""

        async def is_right(subject):
            if email_id := self._ledger.inside.get(subject):
                body = email.message_from_bytes(await raw(email_id)).get_payload(decode=True)
                return body.strip() == f"The body of {subject}".encode()
            email_id, digest = self._ledger.over_smtp[subject]
            return hashlib.sha256(await raw(email_id)).digest() == digest

        subjects = subjects or [*self._ledger.over_smtp, *self._ledger.inside]
        verdicts = await each_of(subjects, is_right)
        return [
            f"{each} has wrong or no bytes"
            for each, right in zip(subjects, verdicts, strict=True)
            if not right
        ]

    async def webhooks(self):
        due = [(f"email.{each['status']}", each["emailId"]) for each in self.listed]
        return [f"no {each[0]} came for {each[1]}" for each in due if not self._site.subscriber.posts[each]]

    async def relayed(self):
        due = {*self._ledger.outside, *self._ledger.near_the_limit}
        taken = set(self._site.relay.taken)
        return [f"the relay never got {each}" for each in due - taken] + [
            f"the relay got {each}, which was never acknowledged" for each in taken - due
        ]

    async def quota(self):
        problems = []
        for key, sends in ((None, self._ledger.outside), (self._site.small_key, self._ledger.near_the_limit)):
            counted = (await self._client.expect(200, "GET", "/api/usage", key=key))["month"]["sent"]
            if counted != len(sends):
                problems.append(f"usage counts {counted} sends, and {len(sends)} were acknowledged")
        return problems

    async def limit(self):
        """Sends that race for what is left get exactly that. Run it once the quota has settled."""
        await asyncio.gather(
            *(self._client.send_outside(self._site.small_key) for _ in range(SMALL_QUOTA + 5))
        )
        usage = await self._client.expect(200, "GET", "/api/usage", key=self._site.small_key)
        # Past midnight, the month holds the sends of two days.
        today = len(self._ledger.near_the_limit) - usage["month"]["sent"] + usage["day"]["sent"]
        return [] if today == SMALL_QUOTA else [f"{today} sends got through a quota of {SMALL_QUOTA}"]

    async def erased(self):
        problems = []
        for mailbox, email_ids in self._ledger.erased.items():
            paths = [f"/api/messages?mailbox={mailbox}", *(f"/api/status/{each}" for each in email_ids)]
            problems += [
                f"{path} answers" for path in paths if (await self._client.call("GET", path))[0] != 404
            ]
        await self.read_lists()
        problems += [
            f"{each['emailId']} is listed" for each in self.listed if each["emailId"] in self._ledger.deleted
        ]
        return problems + await asyncio.to_thread(self._traces)

    def _traces(self):
        erased, cluster = list(self._ledger.erased), self._site.cluster
        deleted = set(self._ledger.deleted)

        async def look(commands):
            runtime, traces = commands.runtime, []
            org = (await commands.mailboxes.find(self._site.mailboxes[0])).org
            for mailbox in erased:
                traces += await runtime.blobs.store.keys(f"{org}/{mailbox}/")
                events = [await runtime.log.last(owned) for owned in subjects.owned_by(org, mailbox)]
                traces += [each.subject for each in events if each]
                if runtime.blobs.spool and await runtime.blobs.spool.holds(f"{org}/{mailbox}/"):
                    traces.append(f"a spooled blob of {mailbox}")
            keys = await runtime.blobs.store.keys(f"{org}/")
            keys += [key async for key, _ in runtime.blobs.spool.contents()] if runtime.blobs.spool else []
            traces += [key for key in keys if deleted.intersection(_UUID.findall(key))]
            async for stored in runtime.log.read(subjects.ALL):
                # The tombstone names them, and holds nothing else of them.
                if not stored.subject.startswith("emails.erased."):
                    traces += [
                        stored.subject for _ in deleted.intersection(_UUID.findall(stored.data.decode()))
                    ]
            return traces

        traces = cluster.with_commands(look, _LOOK_SECONDS)
        with pymongo.MongoClient(cluster.settings["mongo_url"]) as client:
            database, of_deleted = client.get_default_database(), {"$in": list(deleted)}
            where = {"$or": [{"mailbox": {"$in": erased}}, {"_id": of_deleted}, {"email_id": of_deleted}]}
            traces += [name for name in database.list_collection_names() if database[name].find_one(where)]
        return [f"erased mail is still in {trace}" for trace in traces]
