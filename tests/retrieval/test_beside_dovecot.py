"""The public samples, appended to both servers. docs/imap.md explains each kind of difference."""

import re
from collections import defaultdict

import pytest

from tests.harness.dovecot import dovecot
from tests.harness.imap import Imap
from tests.harness.mail import shared

SAMPLES = sorted(shared("samples/mime").rglob("*.eml"))
OF_A_MESSAGE = ("HEADER", "TEXT", "HEADER.FIELDS (FROM SUBJECT DATE)", "HEADER.FIELDS.NOT (RECEIVED TO)")
DIFFERENCES = {
    "the line end before a boundary": {
        "mime-signed.eml",
        "russian-attachment-yahoo.eml",
        "attachment_message_rfc822_inline_image.eml",
        "issue274.eml",
        "rfc-008.eml",
    },
    "a header that runs on past its part": {"issue274.eml", "rfc-008.eml"},
    "a placeholder in an address": {"rfc-004.eml", "rfc2822-example11.eml", "undisclosed_recipients.eml"},
    "spaces in a subject": {"m0022.eml", "ks_c_5601-1987_headers.eml"},
    "an unquoted name is cut": {"attachment_with_unquoted_name.eml", "raw_email_with_at_display_name.eml"},
}


@pytest.fixture(scope="module")
def servers(rig, gateway):
    with rig.new_org() as api, Imap(gateway.port("imap")) as ours, dovecot() as theirs:
        ours.ok(f"LOGIN {api.new_mailbox().id} {api.key}")
        for server in (ours, theirs):
            for sample in SAMPLES:
                # Dovecot would add the CRs itself.
                assert server.append(re.sub(rb"\r?\n", b"\r\n", sample.read_bytes()))[-1].startswith(b"a OK")
            server.ok("EXAMINE INBOX")
        yield ours, theirs


def sections_in(structure, path=""):
    """Of a message that has this BODYSTRUCTURE."""
    yield from (path + each for each in OF_A_MESSAGE)
    yield from parts_of(structure, path) if isinstance(structure[0], list) else part(structure, f"{path}1")


def parts_of(multipart, path):
    count = next(number for number, each in enumerate(multipart) if not isinstance(each, list))
    for number, each in enumerate(multipart[:count], 1):
        yield from part(each, f"{path}{number}")


def part(structure, name):
    yield from (name, f"{name}.MIME")
    if isinstance(structure[0], list):
        yield from parts_of(structure, f"{name}.")
    elif [each.lower() for each in structure[:2]] == [b"message", b"rfc822"]:
        yield from sections_in(structure[8], f"{name}.")


def differences(ours, theirs):
    if isinstance(ours, list) and isinstance(theirs, list) and len(ours) == len(theirs):
        for pair in zip(ours, theirs, strict=True):
            yield from differences(*pair)
    elif ours != theirs:
        yield ours, theirs


def kind_of(ours, theirs):
    match ours, theirs:
        case int(), int() if theirs - ours in (1, 2):
            return "the line end before a boundary"
        case bytes(), bytes() if ours + b"\r\n" == theirs:
            return "the line end before a boundary"
        case bytes(), bytes() if theirs.startswith(ours + b"\r\n--"):
            return "a header that runs on past its part"
        case b"", (b"MISSING_MAILBOX" | b"MISSING_DOMAIN"):
            return "a placeholder in an address"
        case list(), list() if ours == [each for each in theirs if b"MISSING_MAILBOX" not in each]:
            return "a placeholder in an address"
        case bytes(), bytes() if b" ".join(ours.split()) == theirs:
            return "spaces in a subject"
        case bytes(), bytes() if ours.startswith(theirs + b" "):
            return "an unquoted name is cut"
        case list(), list() if ours[len(theirs) - 1][0] == b"@".join(theirs[-1][2:]):
            return "an unquoted name is cut"
    return repr((ours, theirs))[:500]


def test_envelopes_structures_and_sections_differ_only_as_the_docs_say(servers):
    found, compared = defaultdict(set), 0
    for number, sample in enumerate(SAMPLES, 1):
        structure = servers[1].fetch(f"FETCH {number} BODYSTRUCTURE")[number]["BODYSTRUCTURE"]
        items = ["ENVELOPE", "BODYSTRUCTURE", "BODY", "RFC822.SIZE", "BODY[]", "BODY[TEXT]<10.100>"]
        for item in [*items, *(f"BODY[{each}]" for each in sections_in(structure))]:
            ours, theirs = (each.fetch(f"FETCH {number} {item}")[number] for each in servers)
            assert ours.keys() == theirs.keys()
            compared += 1
            for pair in differences(list(ours.values()), list(theirs.values())):
                found[kind_of(*pair)].add(sample.name)

    assert found == DIFFERENCES
    assert compared > 900


@pytest.mark.parametrize(
    "keys",
    [
        "LARGER 10000 SMALLER 200000",
        "OR 1:5 (NOT 1:60 UNSEEN)",
        "SENTSINCE 1-Jan-2013 SENTBEFORE 1-Jan-2018",
        'HEADER X-Mailer ""',
        "HEADER Content-Type multipart/alternative",
        "HEADER Message-ID gmail",
        "SUBJECT test",
        "FROM gmail.com",
        "TEXT Thunderbird",
    ],
)
def test_a_search_finds_the_same(servers, keys):
    ours, theirs = (each.search(f"SEARCH {keys}") for each in servers)

    assert ours == theirs != []
