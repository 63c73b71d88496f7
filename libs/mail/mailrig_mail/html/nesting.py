"""Follows which elements are open, with the end tags that HTML implies (WHATWG HTML §13.2.6.4.7)."""

from mailrig_contracts.limits import LimitExceeded
from mailrig_mail.html.tokens import RAW_TEXT_ELEMENTS, tokenize


def names(listed: str) -> frozenset[str]:
    return frozenset(listed.split())


VOID = names(
    "area base basefont bgsound br col embed frame hr image img input keygen link meta param source track wbr"
)
BLOCKS = names(
    "address article aside blockquote center dd details dialog dir div dl dt fieldset figcaption figure footer form"
    " h1 h2 h3 h4 h5 h6 header hgroup hr legend li main menu nav ol p pre section summary table ul"
)
_TABLE_PARTS = names("caption colgroup tbody td tfoot th thead tr")
_STRUCTURAL = BLOCKS | _TABLE_PARTS
_NEVER_OPEN = VOID | names("html head body") | frozenset(RAW_TEXT_ELEMENTS)
_FORMATTING = names("b big code em font i nobr s small strike strong tt u")

_CELLS = ("td", "th", "caption", "colgroup")
_ROW_GROUPS = ("tbody", "thead", "tfoot")
_HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")
# The open elements that a start tag ends.
_IMPLIED_ENDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(BLOCKS, ("p",)),
    **dict.fromkeys(_CELLS, _CELLS),
    **dict.fromkeys(_ROW_GROUPS, (*_CELLS, "tr", *_ROW_GROUPS)),
    **dict.fromkeys(("dd", "dt"), ("p", "dd", "dt")),
    **dict.fromkeys(("rp", "rt"), ("rp", "rt")),
    **{name: (name,) for name in ("a", "button", "nobr", "option")},
    "tr": (*_CELLS, "tr"),
    "li": ("p", "li"),
    "optgroup": ("option", "optgroup"),
}
# The elements past which no tag reaches to end one of this name (§13.2.4.2).
_TABLE_SCOPE = ("table",)
_SCOPES = {"table": (), "li": ("table", "ul", "ol"), "dd": ("table", "dl"), "dt": ("table", "dl")}


class OpenElements:
    """The stack of open elements. Every operation takes amortised constant time."""

    def __init__(self, max_depth: int) -> None:
        self._max_depth = max_depth
        # Each element's name and attributes. The name is blank once it was ended out of order.
        self._stack: list[tuple[str, str]] = []
        self._positions: dict[str, list[int]] = {}
        self._structural: list[int] = []
        # Formatting that was cut off rather than ended. Browsers open it all again in every later
        # block (§13.2.4.3), so it counts as depth.
        self._cut_off: set[tuple[str, str]] = set()

    def __len__(self) -> int:
        return len(self._stack)

    def is_open(self, name: str) -> bool:
        return name in self._positions

    def start(self, name: str, attributes: str) -> int | None:
        """Opens an element and returns how many are around it, or None if it can hold none."""
        positions, stack = self._positions, self._stack
        for ended in _IMPLIED_ENDS.get(name, ()):
            if ended in positions:
                self.end(ended)
        if name in _NEVER_OPEN or (attributes.endswith("/") and self._may_close_itself(name)):
            return None
        if stack and stack[-1][0] in _HEADINGS and name in _HEADINGS:
            self.end(stack[-1][0])
        position = len(stack)
        if position + len(self._cut_off) >= self._max_depth:
            raise LimitExceeded("The depth of HTML nesting", self._max_depth, "max_html_depth")
        stack.append((name, attributes))
        positions.setdefault(name, []).append(position)
        if name in _STRUCTURAL:
            self._structural.append(position)
        return position

    def end(self, name: str) -> None:
        positions, stack = self._positions, self._stack
        if name not in positions:
            if name in _FORMATTING and self._cut_off:
                self._cut_off.pop()
            return
        position = positions[name][-1]
        if position < len(stack) - 1:
            for barrier in _SCOPES.get(name, _TABLE_SCOPE):
                if barrier in positions and positions[barrier][-1] > position:
                    return
            if name not in _STRUCTURAL and self._structural and self._structural[-1] > position:
                # As in `<b><p></b>`: the block stays open, and the inline element goes when it does.
                self._forget(name)
                stack[position] = ("", "")
                return
            while len(stack) > position + 1:
                if (element := self._pop())[0] in _FORMATTING:
                    self._cut_off.add(element)
        self._pop()
        while stack and not stack[-1][0]:
            stack.pop()
        if self._cut_off and (name in _TABLE_PARTS or name == "table"):
            self._cut_off.clear()

    def _may_close_itself(self, name: str) -> bool:
        """Only XML does: SVG, MathML and the prefixed elements of Office."""
        return ":" in name or name in ("svg", "math") or self.is_open("svg") or self.is_open("math")

    def _pop(self) -> tuple[str, str]:
        element = self._stack.pop()
        if name := element[0]:
            self._forget(name)
            if name in _STRUCTURAL:
                self._structural.pop()
        return element

    def _forget(self, name: str) -> None:
        positions = self._positions[name]
        positions.pop()
        if not positions:
            del self._positions[name]


def check_depth(source: str, max_depth: int) -> None:
    """Raises `LimitExceeded` at the first element that is nested too deeply."""
    if source.count("<") - source.count("</") <= max_depth:
        return
    elements = OpenElements(max_depth)
    for _, slash, name, attributes, _, _ in tokenize(source):
        if slash:
            elements.end(name)
        elif name:
            elements.start(name, attributes)
