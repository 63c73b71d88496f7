"""Takes a style sheet or a `style` attribute apart, in one pass and to any depth."""

import re
from collections import Counter
from dataclasses import dataclass, field

from mailrig_contracts.patterns import regex
from mailrig_mail.checking import css_features

# Nothing fails once it has started, so nothing is read twice. A string ends with its line at the latest.
_STRING = r""""(?:[^"\\\n]++|\\.)*+"?|'(?:[^'\\\n]++|\\.)*+'?"""
_OPAQUE = regex(
    r"(?P<comment>/\*(?:[^*]++|\*(?!/))*+(?:\*/)?)|<!--|-->|(?P<escape>\\.)"
    rf"|(?P<url>url\(\s*+(?:(?P<quoted>{_STRING})\s*+|(?P<bare>[^)]*+))\)?)|{_STRING}",
    re.IGNORECASE | re.DOTALL,
)
_STATEMENT = regex(r"([^{};]++)([{};]?)|([{}])")
_URL_MARK = "url()"


@dataclass(slots=True)
class Styles:
    features: Counter[str] = field(default_factory=Counter)
    images: list[str] = field(default_factory=list)
    resources: list[str] = field(default_factory=list)
    """The URLs of fonts and of other style sheets."""


def read_styles(css: str) -> Styles:
    styles = Styles()
    plain, urls = _without_opaque(css, styles)
    # For each open block: "rule", "frames", "descriptors", or "group" for the likes of `@media`.
    blocks: list[str] = []
    open_rules = 0
    declarations, selectors = Counter[str](), Counter[str]()
    for statement in _STATEMENT.finditer(plain):
        text, end = (statement[1] or "").strip(), statement[2] or statement[3]
        parent = blocks[-1] if blocks else ""
        if _URL_MARK in text:
            is_image = not text.startswith("@") and parent != "descriptors"
            taken = [urls.pop() for _ in range(min(text.count(_URL_MARK), len(urls)))]
            (styles.images if is_image else styles.resources).extend(taken)
        if text.startswith("@"):
            styles.features.update(css_features.of_at_rule(text))
        elif end == "{" and parent != "frames":
            selectors[text] += 1
        elif end != "{" and parent != "descriptors":
            declarations[text] += 1
        if end == "{":
            if open_rules:
                styles.features["css-nesting"] += 1
            blocks.append(_kind_of_block(text))
            open_rules += blocks[-1] == "rule"
        elif end == "}" and blocks:
            open_rules -= blocks.pop() == "rule"
    for selector, count in selectors.items():
        for slug in css_features.of_selector(selector):
            styles.features[slug] += count
    for declaration, count in declarations.items():
        name, _, value = declaration.partition(":")
        for slug in set(css_features.of_declaration(name.rstrip(), value)) if value else ():
            styles.features[slug] += count
    return styles


def _without_opaque(css: str, styles: Styles) -> tuple[str, list[str]]:
    """In lower case, less all in which a brace or a semicolon means nothing; and the URLs, last first."""
    urls: list[str] = []

    def blank(token: re.Match[str]) -> str:
        if token["url"]:
            quoted = token["quoted"]
            urls.append((quoted[1:].removesuffix(quoted[0]) if quoted else token["bare"]).strip())
            return _URL_MARK
        if token["comment"]:
            styles.features["css-comments"] += 1
        return "_" if token["escape"] else " "

    return _OPAQUE.sub(blank, css).lower(), urls[::-1]


def _kind_of_block(prelude: str) -> str:
    if not prelude.startswith("@"):
        return "rule"
    if "keyframes" in prelude:
        return "frames"
    return "descriptors" if prelude.startswith(("@font-face", "@page", "@list")) else "group"
