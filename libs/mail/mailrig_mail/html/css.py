"""Takes out of CSS what can run, which nh3 does not, and tells what it hides or sets off."""

import io
import re
import unicodedata
from collections.abc import Iterator

from mailrig_contracts.patterns import regex

# Comments, and the HTML comment marks that a style sheet may stand between (CSS Syntax 3 §5.4.1).
_COMMENT = regex(r"/\*(?:[^*]++|\*(?!/))*+(?:\*/)?|<!--|--!?>")
_ESCAPE = regex(r"\\(?:([0-9a-fA-F]{1,6})|(.))", re.DOTALL)  # §4.3.7
_BLANKS = bytes(range(0x21)) + b"\x7f"
_DANGER = regex(
    rb"expression\(|(?<!scroll-)(?<!transition-)behavior:|-moz-binding|-o-link"
    rb"""|(?:java|vb|live)script:|mocha:|(?:[("',]|@import)(?:data|blob|mhtml):"""
)
# Whatever `_DANGER` finds holds one of these, which are ten times quicker to look for.
_DANGER_SIGNS = b"expression( behavior: -moz-binding -o-link script: mocha: data: blob: mhtml:".split()
# A declaration or a selector. The semicolon in `url(data:image/png;base64,...)` does not end one.
_PIECE = regex(r"((?:[^;{}(]++|\([^()]*+\)|\()++);?")
# Nearly every `style` attribute: with no function, escape, comment or at-rule, nothing can load or run.
_PLAIN = regex(r"""(?:[\w\s;#%.,!'"-]++|(?<!script)(?<!link):)*+""", re.ASCII | re.IGNORECASE)
_BRACE = regex(r"([^{}]*+)([{}]|\Z)")
_CLASS_SELECTOR = regex(r"\s*+(\w*+\.[\w-]++)\s*+")
_HIDING = regex(r"(?<![\w-])(?:display:none|visibility:hidden|opacity:0(?:\.0*+)?(?:;|!|\Z))")
_COLLAPSED = regex(r"(?<![\w-])(?:max-)?(?:height|width):0(?:px|pt|em|%)?(?:;|!|\Z)")
_STRESSING = regex(
    r"font-weight:(?:bold|[6-9]00)|font-size:(?:[2-9]\d[.\d]*+p|(?:[2-9]|1\.[3-9])[.\d]*+r?em)"
)
_SPELLING = regex(r"letter-spacing:(?:[2-9]|1\d|0?\.[1-9]\d*+r?em)|monospace|courier")


def clean_css(css: str) -> str:
    """A style sheet or `style` attribute, less its comments and dangerous declarations."""
    if _PLAIN.fullmatch(css):
        return css
    if "/*" in css or "--" in css:
        # A space in their place, so that the text around them cannot fuse into something new.
        css = _COMMENT.sub(" ", css)
    if _is_dangerous(css):
        css = _PIECE.sub(lambda piece: "" if _is_dangerous(piece[1]) else piece[0], css)
        if _is_dangerous(css):
            return ""
    # Without "<", nothing in a style sheet can end its element or be taken for a tag.
    return css.replace("<", r"\3c ")


def hides(declarations: str) -> bool:
    """Whether the declarations hide an element, as they do a preheader."""
    declarations = declarations.lower()
    if not _may_hide(declarations):
        return False
    compact = "".join(declarations.split())
    return bool(_HIDING.search(compact) or ("overflow:hidden" in compact and _COLLAPSED.search(compact)))


def stresses(declarations: str) -> bool:
    """Whether the declarations make text bold or large."""
    return _STRESSING.search(declarations.lower().replace(": ", ":")) is not None


def spells_out(declarations: str) -> bool:
    """Whether they make it spaced out or monospaced, to be read a letter at a time."""
    return _SPELLING.search(declarations.lower().replace(": ", ":")) is not None


def hidden_classes(sheet: str) -> Iterator[str]:
    """The selectors of the forms `.class` and `tag.class` that the sheet hides on every screen."""
    if not _may_hide(sheet.lower()):
        return
    depth, selectors = 0, ""
    for match in _BRACE.finditer(sheet):
        text, brace = match.groups()
        if brace == "{":
            depth += 1
            selectors = text.rpartition(";")[2] if depth == 1 else ""
        elif depth:
            depth -= 1
            if selectors and hides(text):
                for line in io.StringIO(selectors.replace("\n", " ").replace(",", "\n")):
                    if selector := _CLASS_SELECTOR.fullmatch(line):
                        yield selector[1]
            selectors = ""


def _may_hide(css: str) -> bool:
    return ("display" in css and "none" in css) or "hidden" in css or "opacity" in css


def _is_dangerous(css: str) -> bool:
    """Looks past escapes, case, white space and the full-width letters that old browsers accepted."""
    if "\\" in css:
        css = _ESCAPE.sub(_unescape, css)
    if not css.isascii():
        css = unicodedata.normalize("NFKC", css)
    plain = css.encode("ascii", "ignore").lower().translate(None, _BLANKS)
    return any(map(plain.__contains__, _DANGER_SIGNS)) and _DANGER.search(plain) is not None


def _unescape(escape: re.Match[str]) -> str:
    return escape[2] or chr(min(int(escape[1], 16), 0x10FFFF))
