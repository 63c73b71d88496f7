"""The guard before the HTML parsers, and what comes out of them."""

from mailrig_mail.defects import Defects
from mailrig_mail.html.document import read_html
from mailrig_mail.html.guard import guard
from mailrig_mail.mime.bodies import assign_roles, read_body
from mailrig_mail.mime.parts import parse_message
from tests.fuzz.samples import samples
from tests.fuzz.storage import assert_storable
from tests.mail.mails import LIMITS
from tests.mail.test_properties import HTML_PIECES, assert_inert

_NESTING = "<b>|</b>|<a>|</a>|<div>|</div>|<li>|<dd>|<tr>|<caption>|<col>|<ruby>|<rt>|<h1>|<button>|a|&|\xa0"
WORDS = [word.encode() for word in f"{HTML_PIECES}|{_NESTING}".split("|")]
# So low that the guard looks at small input too.
_LOW_DEPTH = 12


def seeds():
    return [
        b"<!doctype html><html><head><style>p{color:red}</style></head><body><p>a<b>b<p>c</b></body></html>",
        b'<table><tr><td><a href="https://example.com/">Go</a><td><ul><li>a<li>b</table>',
        b"<!--[if mso]><table><tr><td><![endif]--><ruby>a<rt>b</ruby><svg><path/></svg><textarea><p>",
        *(_html_of(raw) for raw in samples("templates/*/*.eml")),
    ]


def _html_of(raw):
    root = parse_message(raw, LIMITS, Defects()).root
    return (read_body(assign_roles(root).html, Defects()) or "").encode()


def read(data):
    return read_html(data.decode(errors="replace"), LIMITS.max_html_depth, Defects())


def check(data):
    source = data.decode(errors="replace")
    for max_depth in (LIMITS.max_html_depth, _LOW_DEPTH):
        defects = Defects()
        document = read_html(source, max_depth, defects)
        assert_storable([document.html, document.reading.visible_text, document.reading.anchors])
        assert not any("sanitized" in sentence for sentence in defects.sentences)
        assert_inert(document.html, scripting=False)
    # Text that makes the source too long to be spared the check adds no element.
    padded = guard(" " * 40_000 + source, _LOW_DEPTH)
    assert bool(guard(source, _LOW_DEPTH).exceeded) == bool(padded.exceeded)
    assert not guard(padded.source, _LOW_DEPTH).exceeded
