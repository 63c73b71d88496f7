"""Other projects' test mail, read in every form that it might arrive in."""

import json
import re
from collections.abc import Callable
from pathlib import Path

import pytest

from mailrig_contracts.limits import StructureLimits
from mailrig_mail.mime.saved import unwrap_saved
from mailrig_mail.reading.content import read_content
from mailrig_mail.reading.digest import read_digest
from mailrig_mail.reading.files import read_files
from mailrig_mail.reading.structure import check_structure
from mailrig_mail.reading.summary import summarize

SAMPLES = Path(__file__).resolve().parents[3] / "shared" / "samples" / "mime"
if not SAMPLES.is_dir():
    pytest.skip("the public samples are not in ../shared/samples/mime", allow_module_level=True)

EXPECTED = json.loads((SAMPLES / "expected.json").read_text(encoding="utf-8"))
LIMITS = StructureLimits()


def with_line_ends(line_end: bytes) -> Callable[[bytes], bytes]:
    return lambda raw: re.sub(rb"\r?\n", line_end, raw)


FORMS = {
    "on disk": bytes,
    "CRLF": with_line_ends(b"\r\n"),
    "CR CR LF": with_line_ends(b"\r\r\n"),
    "CR": with_line_ends(b"\r"),
    "uploaded": unwrap_saved,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", EXPECTED)
def test_a_sample_gives_its_expected_values(name: str, form: str) -> None:
    raw, expected = FORMS[form]((SAMPLES / name).read_bytes()), EXPECTED[name]

    check_structure(raw, LIMITS)
    summary, content = summarize(raw), read_content(raw, LIMITS)

    found = {
        "subject": summary.subject or None,
        "from": summary.from_address,
        "attachments": [each.filename for each in content.attachments if each.filename],
        "text_contains": [
            words for words in expected.get("text_contains", ()) if words in (content.text or "")
        ],
        "html_contains": [
            words for words in expected.get("html_contains", ()) if words in (content.html or "")
        ],
    }
    assert {key: found[key] for key in expected} == expected
    files = [(each.filename, each.content_type, len(each.data)) for each in read_files(raw, LIMITS)]
    assert files == [(each.filename, each.content_type, each.size) for each in content.attachments]
    assert read_digest(raw, LIMITS).visible_text == " ".join((content.visible_text or "").split())


@pytest.mark.parametrize("line_end", [b"\n", b"\r", b"\r\r\n"])
@pytest.mark.parametrize("name", EXPECTED)
def test_a_saved_sample_unwraps_to_the_same_message_whatever_its_line_ends(
    name: str, line_end: bytes
) -> None:
    clean = unwrap_saved((SAMPLES / name).read_bytes())

    assert unwrap_saved(b"\xef\xbb\xbf" + with_line_ends(line_end)(b"\n\n" + clean)) == clean
