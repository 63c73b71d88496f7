"""Follows how deep a parser's stack gets, and what that costs it (WHATWG HTML §13.2.6.4)."""

from collections import Counter, defaultdict

from mailrig_mail.html.vocabulary import BLOCKS, FORMATTING, HEADINGS, TABLE_PARTS, VOID

CELLS = frozenset({"td", "th", "caption"})
ROW_GROUPS = frozenset({"tbody", "thead", "tfoot"})
_SPECIAL = BLOCKS | TABLE_PARTS | {"button"}
# Sets of elements whose innermost open member is tracked, as they limit how far a tag reaches (§13.2.4.2).
_GROUPS = {
    "#special": _SPECIAL,
    "#table": CELLS | {"table"},
    "#button": CELLS | {"table", "button"},
    "#list": CELLS | {"table", "ol", "ul"},
    "#item": _SPECIAL - {"address", "div", "p"},
    "#definition": frozenset({"dd", "dt"}),
    "#rows": ROW_GROUPS,
}
_KEYS = {name: (name, *(key for key in _GROUPS if name in _GROUPS[key])) for name in _SPECIAL}
_END_SCOPES = dict.fromkeys(_SPECIAL | FORMATTING, "#table") | dict.fromkeys(TABLE_PARTS | {"table"}, "table")
_END_SCOPES |= {"p": "#button", "li": "#list"}

# Measured in nh3, in nanoseconds: to look at an open element, to pass a sibling, to copy an element.
_LOOK, _PASS, _COPY, _COPY_A_CHARACTER = 12, 1, 4000, 40
_SEARCHED_IN_A_NANOSECOND = 8

_Element = tuple[str, str]


class OpenElements:
    """Knows the allowed elements only. `work` estimates what they cost beyond reading them once."""

    def __init__(self) -> None:
        self.work = 0
        self.stack: list[_Element] = []
        self._positions: defaultdict[str, list[int]] = defaultdict(lambda: [-1])
        # Formatting that was cut off rather than ended, which is opened again in every later block
        # (§13.2.4.3). Each open cell has its own list.
        self._cut_off: list[list[_Element]] = [[]]
        self._nodes_by_cell_depth: defaultdict[int, int] = defaultdict(int)
        self._unbroken_escapes = 0

    def text(self, *, is_blank: bool) -> None:
        self._place(may_be_misplaced=not is_blank)
        self._reopen()

    def unbroken_text(self, length: int, escapes: int) -> None:
        """Text that no comment can break up: a title, or what is moved before a table and joined there."""
        self._unbroken_escapes += escapes
        self.work += self._unbroken_escapes * length // _SEARCHED_IN_A_NANOSECOND

    def comment(self) -> None:
        self._place(may_be_misplaced=False)

    def start(self, name: str, attributes: str) -> None:
        name = "h1" if name in HEADINGS else name
        if name in TABLE_PARTS:
            self._start_table_part(name)
            return
        if name in ("li", "dd", "dt"):
            self._close("li" if name == "li" else "#definition", "#item")
        elif name in ("a", "nobr", "button") or (name == "table" and self.is_between_cells()):
            self.end(name)
        elif name in ("rp", "rt") and self._at("ruby") > self._at("#table"):
            while self.stack[-1][0] in ("dd", "dt", "li", "p", "rp", "rt"):
                self._pop()
        if name in BLOCKS:
            self._close("p", "#button")
            if name == "h1" and self.stack and self.stack[-1][0] == name:
                self._pop()
        elif name not in ("style", "title", "source"):
            self._reopen()
        self._place(may_be_misplaced=True)
        if name not in VOID:
            self._push((name, attributes))

    def end(self, name: str) -> None:
        name = "h1" if name in HEADINGS else name
        stack, cut_off = self.stack, self._cut_off[-1]
        if cut_off and name in FORMATTING and (same := [each for each in cut_off if each[0] == name]):
            self.work += _COPY * len(cut_off)
            cut_off.remove(same[-1])
        elif stack and stack[-1][0] == name:
            self._pop()
        elif name in FORMATTING and self._at("#table") < self._at(name) < self._at("#special"):
            self._end_around_blocks(self._at(name))
        elif name == "br":
            self.start(name, "")
        else:
            self._place(may_be_misplaced=name == "p")
            self._close(name, _END_SCOPES.get(name, "#special"))

    def settled_depth(self) -> int:
        """From this depth on, no formatting waits to be opened again."""
        if self._cut_off[-1]:
            return len(self.stack) + 1
        return self._at("table") + 1 if any(self._cut_off) else 0

    def jump(self, stack: list[_Element]) -> None:
        """To where markup has led that cut off no formatting, and kept to the `settled_depth`."""
        while self.stack != stack[: len(self.stack)]:
            self._pop()
        for element in stack[len(self.stack) :]:
            self._push(element)

    def look(self, times: int) -> None:
        self.work += _LOOK * times

    def add_nodes(self, count: int, cell_depth: int) -> None:
        self._nodes_by_cell_depth[cell_depth + 1] += count

    def _start_table_part(self, name: str) -> None:
        table = self._at("table")
        if table < 0:
            return
        parents = ("#rows", "tr") if name in ("td", "th") else ("#rows",) if name == "tr" else ()
        self._pop_to(max(table, *map(self._at, parents), -1) + 1)
        for parent in parents:
            if self._at(parent) < table:
                self._push((parent.replace("#rows", "tbody"), ""))
        self.work += _LOOK * len(self.stack)
        if not name.startswith("col"):
            self._push((name, ""))

    def _end_around_blocks(self, position: int) -> None:
        """As in `<b><p></b>`: the blocks stay open. Parsers give up after eight (§13.2.6.4.7)."""
        inside = self.stack[position + 1 :]
        self.work += sum(_COPY + _COPY_A_CHARACTER * len(each[1]) for each in self.stack[position:])
        if len(inside) < 8:
            self._pop_to(self._at("#special") + 1)
            inside = [self._pop() for _ in self.stack[position:]][:-1]
            for element in reversed(inside):
                if element[0] in _SPECIAL or element[0] in FORMATTING:
                    self._push(element)

    def _place(self, *, may_be_misplaced: bool) -> None:
        """What stands between cells is moved before its table, which is searched for anew each time."""
        self.work += _LOOK * len(self.stack)
        self._nodes_by_cell_depth[len(self._cut_off)] += 1
        if may_be_misplaced and self.is_between_cells():
            self.work += _PASS * self._nodes_by_cell_depth[len(self._cut_off)]

    def _reopen(self) -> None:
        if cut_off := self._cut_off[-1]:
            copies: Counter[_Element] = Counter()
            for element in cut_off:
                copies[element] += 1
                # Parsers remember three alike at most.
                if copies[element] <= 3:
                    self.work += _COPY + _COPY_A_CHARACTER * len(element[1])
                    self._push(element)
            cut_off.clear()

    def is_between_cells(self) -> bool:
        return 0 <= self._at("table") == self._at("#table")

    def _at(self, key: str) -> int:
        return self._positions[key][-1]

    def _close(self, key: str, scope: str) -> None:
        if (position := self._at(key)) >= 0 and position >= self._at(scope):
            self._pop_to(position + 1)
            self._pop()

    def _pop_to(self, depth: int) -> None:
        while len(self.stack) > depth:
            if (element := self._pop())[0] in FORMATTING:
                self._cut_off[-1].insert(0, element)

    def _push(self, element: _Element) -> None:
        name = element[0]
        for key in _KEYS.get(name) or (name,):
            self._positions[key].append(len(self.stack))
        self.stack.append(element)
        if name in CELLS:
            self._cut_off.append([])

    def _pop(self) -> _Element:
        name = (element := self.stack.pop())[0]
        for key in _KEYS.get(name) or (name,):
            self._positions[key].pop()
        if name in CELLS:
            self._cut_off.pop()
        return element
