"""Strides over markup that a parser need not mend, at a fraction of what `OpenElements` takes for a tag.

Orderly markup has allowed elements only, each where it belongs, and no long text or attribute. It leaves
out no end tag but those that it may (WHATWG HTML §13.1.2.4). The guard has nothing to change in it.
"""

import re

from mailrig_contracts.patterns import regex
from mailrig_mail.html.nesting import CELLS, ROW_GROUPS, OpenElements
from mailrig_mail.html.vocabulary import BLOCKS, ELEMENTS, HEADINGS, TABLE_PARTS, VOID, names

# Within these bounds, neither depth nor escapes can cost a parser more than the guard allows a character.
_DEEPEST, _LONGEST, _MOST_ATTRIBUTES = 64, 1024, 32
# Paths and moves together. A mail has some hundreds, and a hostile one could have millions.
_MAX_SIZE = 20_000
# To set out costs as much as a few tags, so after a short stride some are left to `OpenElements`.
_SHORT_STRIDE, _TAGS_OF_REST = 256, 32

_SPACE = r"\t\n\f\r "
_VALUE = rf""""[^"]{{0,{_LONGEST}}}+"|'[^']{{0,{_LONGEST}}}+'|(?!["'])[^{_SPACE}>]{{1,{_LONGEST}}}+"""
_ATTRIBUTES = rf"(?:[{_SPACE}]++[a-zA-Z0-9:_-]++(?:=(?:{_VALUE})|)){{1,{_MOST_ATTRIBUTES}}}+"
# A tag or a comment, and all the text after it. Or else nothing, so that no markup is passed over unseen.
_STEP = regex(
    rf"<(/?[a-zA-Z0-9:]++|!(?=--))(?:>|(?<=!)--[^<>\[]*+(?<=--)>|(?<!!)({_ATTRIBUTES}|)[{_SPACE}]*+/?>)"
    rf"[{_SPACE}]*+([^<]{{0,{_LONGEST}}}+)(?=<[a-zA-Z/!])|"
)

_TABLE_CHILDREN = {"table": ROW_GROUPS, "tr": names("td th")} | dict.fromkeys(ROW_GROUPS, names("tr"))
_LIST_ITEMS = {"ul": names("li"), "ol": names("li"), "dl": names("dd dt")}
# Less those that have parsing rules of their own.
_ANYWHERE = ELEMENTS - TABLE_PARTS - names("button dd dt li nobr pre rp rt style title")
_ENDED_BY = {"p": BLOCKS, "li": names("li"), "tr": names("tr /table")}
_ENDED_BY |= dict.fromkeys(("dd", "dt"), names("dd dt")) | dict.fromkeys(ROW_GROUPS, names("/table"))
_CELL_ENDED_BY = {cell: names(f"td th tr /tr /table /{cell}") for cell in ("td", "th")}


class _Path:
    """The names of the open elements, as the innermost one and the path around it."""

    def __init__(self, name: str = "", parent: "_Path | None" = None) -> None:
        self.name, self.parent = name, parent
        self.depth: int = parent.depth + 1 if parent else 0
        self.is_between_cells = name in _TABLE_CHILDREN
        # Nothing outside a table reaches into it (§13.2.4.2).
        outer = None if name == "table" else parent
        self.in_paragraph: bool = name == "p" or bool(outer and outer.in_paragraph)
        self.in_link: bool = name == "a" or bool(outer and outer.in_link)
        self.cell: str = name if name in CELLS else outer.cell if outer else ""
        self.children: dict[str, _Path] = {}
        # Where each tag that has come here leads.
        self.moves: dict[str, _Path] = {}
        self.visits = 0

    def admits(self, name: str) -> bool:
        if self.is_between_cells:
            return name in _TABLE_CHILDREN[self.name]
        if (self.in_paragraph and name in BLOCKS) or (self.in_link and name == "a"):
            return False
        return (name in _ANYWHERE or name in _LIST_ITEMS.get(self.name, ())) and not name == self.name == "h1"

    def is_ended_by(self, tag: str) -> bool:
        return tag in _ENDED_BY.get(self.name, ()) or tag in _CELL_ENDED_BY.get(self.cell, ())


class Strider:
    """For one document, whose `elements` it keeps up to date."""

    def __init__(self, source: str, elements: OpenElements, max_depth: int) -> None:
        self._source, self._elements = source, elements
        self._deepest = min(max_depth, _DEEPEST)
        self._root, self._size = _Path(), 0
        self._rest = 0

    def stride(self, start: int) -> int:
        """Where the orderly markup ends that opens with the tag at `start`."""
        self._rest -= 1
        if self._rest >= 0:
            return start
        end = self._walk(path, start) if (path := self._present_path()) else start
        # The tag at which it ended is out of order.
        self._rest = _TAGS_OF_REST if end - start < _SHORT_STRIDE else 1
        return end

    def _walk(self, path: _Path, start: int) -> int:
        shallowest = self._elements.settled_depth()
        # By depth, the last tag that led deeper: the start tag of any formatting that is left open there.
        start_tags: dict[int, re.Match[str]] = {}
        steps = 0
        for step in _STEP.finditer(self._source, start):
            after = path.moves.get(step[1]) or self._move(path, step[1])
            if not after or after.depth < shallowest or (after.is_between_cells and step[3]):
                break
            if after.depth > path.depth:
                start_tags[after.depth] = step
            path = after
            path.visits += 1
            steps += 1
        if steps:
            self._catch_up(path, start_tags, steps)
        return step.start()

    def _present_path(self) -> _Path | None:
        elements = self._elements
        if not elements.settled_depth() <= len(elements.stack) <= self._deepest:
            return None
        if self._size >= _MAX_SIZE:
            return None
        path = self._root
        for name, _ in elements.stack:
            path = self._child(path, name)
        # Otherwise it is in something that stands between cells.
        return path if path.is_between_cells == elements.is_between_cells() else None

    def _move(self, path: _Path, written: str | None) -> _Path | None:
        """Where a tag leads, if it is in order."""
        if not written or self._size >= _MAX_SIZE:
            return None
        tag = written.lower()
        tag = f"{tag[:-1]}1" if tag.removeprefix("/") in HEADINGS else tag
        after = path
        while after.parent and tag != f"/{after.name}" and after.is_ended_by(tag):
            after = after.parent
        if tag == "tr" and after.name == "table":
            after = self._child(after, "tbody")
        if after.parent and tag == f"/{after.name}":
            after = after.parent
        elif after.admits(tag) and after.depth < self._deepest:
            after = after if tag in VOID else self._child(after, tag)
        elif tag != "!":
            return None
        path.moves[written] = after
        self._size += 1
        return after

    def _child(self, path: _Path, name: str) -> _Path:
        if name not in path.children:
            path.children[name] = _Path(name, path)
            self._size += 1
        return path.children[name]

    def _catch_up(self, path: _Path, start_tags: dict[int, re.Match[str]], steps: int) -> None:
        """A step adds an element and a text at most. Only what is still open can get more of them."""
        elements, chain = self._elements, [path]
        while outer := chain[0].parent:
            chain.insert(0, outer)
        attributes = {depth: element[1] for depth, element in enumerate(elements.stack, 1)}
        attributes |= {depth: tag[2] or "" for depth, tag in start_tags.items()}
        elements.look(2 * steps * max(attributes, default=0))
        elements.jump([(each.name, attributes.get(each.depth, "")) for each in chain[1:]])
        cell_depth = 0
        for each in chain:
            cell_depth += each.name in CELLS
            if not each.is_between_cells:
                elements.add_nodes(2 * each.visits, cell_depth)
            each.visits = 0
