"""Striding over orderly markup must come to the same as following it tag by tag."""

import random

import pytest

from mailrig_mail.defects import Defects
from mailrig_mail.html import orderly
from mailrig_mail.html.document import read_html
from mailrig_mail.html.nesting import OpenElements
from mailrig_mail.html.orderly import Strider
from mailrig_mail.html.vocabulary import names

_NAMES = sorted(names("table tr td th tbody thead caption p div ul li dl dd dt a b font h1 h2 button pre"))
_PIECES = (
    *("<table><tr><td>", "<tr><td>", "<ul><li>", "<br>", "<hr/>", "<IMG src=a/b alt='>'>", "<form>"),
    *("words", " \n", "&amp; ©", "a < b", "<!-- note -->", "<!--[if mso]><b><![endif]-->", "<!-->"),
    *("<style>b{}</style>", "<svg><b></svg>", "<textarea><p></textarea>", '<a href="/x" =">">'),
)


def _soup(draw: random.Random) -> str:
    pieces, unclosed = ["<div>"], []
    for _ in range(60):
        kind, name = draw.random(), draw.choice(_NAMES)
        if kind < 0.35:
            pieces.append(f'<{name} id="{draw.randrange(2)}">')
            unclosed.append(name)
        elif kind < 0.65:
            pieces.append(f"</{unclosed.pop() if unclosed and kind < 0.58 else name}>")
        else:
            pieces.append(draw.choice(_PIECES))
    return "".join(pieces)


def test_a_document_reads_the_same_and_is_cut_at_the_same_depth(monkeypatch: pytest.MonkeyPatch) -> None:
    draw = random.Random(12)
    cases = [(_soup(draw), draw.randrange(4, 30)) for _ in range(200)]

    def read_all() -> list[str]:
        return [repr(read_html(source, depth, Defects())) for source, depth in cases]

    monkeypatch.setattr(orderly, "_TAGS_OF_REST", 0)
    striding = read_all()
    monkeypatch.setattr(Strider, "stride", lambda self, start: start)
    assert striding == read_all()


@pytest.mark.parametrize(
    ("source", "left_open"),
    [
        ('<table>\n<tr><td style="a:b">One <a href=/x>link</a></td></tr>\n</table>', []),
        ("<TABLE><tr><td><font>One<td><p>Two<tr><th>", ["table", "tbody", "tr", "th"]),
        ("<p>One<br/><p>Two<!-- note --><ul><li>Three<li>", ["ul", "li"]),
    ],
)
def test_usual_markup_is_taken_in_one_stride(source: str, left_open: list[str]) -> None:
    elements = OpenElements()
    assert Strider(f"{source}<form>", elements, 100).stride(0) == len(source)
    assert [name for name, _ in elements.stack] == left_open
