"""Asks Mailpit and mailrig the same. Each difference needs an excuse, and each excuse a row in the docs."""

import json
import re
from datetime import datetime, timedelta
from email.parser import BytesHeaderParser

from tests.harness.mail import ROOT

DOCUMENTED = set(re.findall(r"^\| \*\*(.+?)\*\* \|", (ROOT / "docs/mailpit-api.md").read_text("utf-8"), re.M))
ABSENT = "(absent)"
MESSAGES, SEARCH, TAGS = "/api/v1/messages", "/api/v1/search", "/api/v1/tags"


def documented(name):
    assert name in DOCUMENTED, f"docs/mailpit-api.md does not list the difference {name!r}"
    return True


def are_close_in_time(theirs, ours):
    return abs(datetime.fromisoformat(theirs) - datetime.fromisoformat(ours)) < timedelta(minutes=1)


def have_one_start(theirs, ours):
    short, long = sorted(("".join(each.removesuffix("...").split()) for each in (theirs, ours)), key=len)
    return long.startswith(short) and len(long) - len(short) < 20


# The row in the docs, a pattern for the place in the answer, and what must hold all the same.
EXCUSES = [
    ("Ids", r"(MessageID|Message-Id\.0)$", lambda a, b: "@mailpit" in a and "@mailrig" in b),
    ("Times", r"(Created|Date)$", are_close_in_time),
    ("Source", r"(^json|messages\.\d+|^Data)\.Size$", lambda a, b: 0 < a - b < 500),
    ("Source", r"^json\.Received$", lambda a, b: b == ABSENT),
    ("Wording", r"^error$|ListUnsubscribe\.Errors$|^json\.Error$", lambda a, b: a and b),
    ("Snippets", r"Snippet$", have_one_start),
]


def differences(theirs, ours, place=""):
    if isinstance(theirs, dict) and isinstance(ours, dict):
        for name in sorted({*theirs, *ours}):
            yield from differences(theirs.get(name, ABSENT), ours.get(name, ABSENT), f"{place}.{name}")
    elif isinstance(theirs, list) and isinstance(ours, list) and len(theirs) == len(ours):
        for index, pair in enumerate(zip(theirs, ours, strict=True)):
            yield from differences(*pair, f"{place}.{index}")
    elif theirs != ours or isinstance(theirs, bool) != isinstance(ours, bool):
        yield place.removeprefix("."), theirs, ours


def unexcused(theirs, ours, *more_excuses):
    return [
        (place, a, b)
        for place, a, b in differences(theirs, ours)
        if not any(
            re.search(pattern, place) and holds(a, b) and documented(name)
            for name, pattern, holds in (*EXCUSES, *more_excuses)
        )
    ]


def anything(theirs, ours):
    """But of the same type."""
    return type(theirs) is type(ours) or {type(theirs), type(ours)} == {int, float}


class Pair:
    """In what is asked, and in what is answered, a mail's id is written `<its name>`."""

    def __init__(self, theirs, ours):
        self.sides = (theirs, ours)
        self.ids = ({}, {})

    def deliver(self, name, message, recipients):
        for side, ids in zip(self.sides, self.ids, strict=True):
            ids[f"<{name}>"] = side.deliver(message, recipients)

    def answers(self, method, path, body=None, **parameters):
        return [
            self._answer(*each, method, path, body, parameters)
            for each in zip(self.sides, self.ids, strict=True)
        ]

    def same(self, method, path, body=None, excuses=(), **parameters):
        """Returns mailrig's answer."""
        theirs, ours = self.answers(method, path, body, **parameters)
        differences = unexcused(theirs, ours, *excuses)
        assert differences == [], (differences, method, path, body, parameters)
        return ours

    def _answer(self, side, ids, method, path, body, parameters):
        content = body if isinstance(body, bytes | None) else json.dumps(body).encode()
        for name, email_id in ids.items():
            path, content = (
                path.replace(name, email_id),
                content and content.replace(name.encode(), email_id.encode()),
            )
        reply = side.request(method, path, content=content, params=parameters)
        # Mailpit sets a failure's type too late, so its JSON errors are labelled as text.
        is_json = reply.content.startswith((b"{", b"[")) and "content-disposition" not in reply.headers
        is_json &= path.startswith("/api") and not path.endswith("/raw")
        kind = "json" if is_json else "error" if reply.is_error else "bytes"
        answer = {"status": reply.status_code, kind: named(reply.content, ids)}
        if is_json:
            answer["json"] = json.loads(answer["json"])
        if reply.is_success and reply.content:
            answer["type"] = reply.headers["content-type"].removesuffix("; charset=utf-8")
            answer["disposition"] = named(reply.headers.get("content-disposition", "").encode(), ids)
        if reply.is_redirect:
            return {"status": reply.status_code, "to": named(reply.headers["location"].encode(), ids)}
        return answer


def named(data, ids):
    for name, email_id in ids.items():
        data = data.replace(email_id.encode(), name.encode())
    return data


def is_with_headers_added(theirs, ours):
    added = BytesHeaderParser().parsebytes(theirs.removesuffix(ours))
    return theirs.endswith(ours) and set(added) <= {"Bcc", "Message-ID", "Return-Path", "Received"}


def compare_whole(pair, name, excuses=()):
    path = f"/api/v1/message/<{name}>"
    message = pair.same("GET", path, excuses=excuses)["json"]
    for each in (f"{path}/headers", f"/view/<{name}>.html", f"/view/<{name}>.txt"):
        pair.same("GET", each, excuses=excuses)
    # Each side is asked for a file by the number that it gave.
    files = [[*each["json"]["Inline"], *each["json"]["Attachments"]] for each in pair.answers("GET", path)]
    for same_file in zip(*files, strict=True):
        theirs, ours = (
            pair.answers("GET", f"{path}/part/{file['PartID']}")[side] for side, file in enumerate(same_file)
        )
        assert unexcused(theirs, ours, *excuses) == []
    return message
