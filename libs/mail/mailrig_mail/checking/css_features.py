"""caniemail's names for the features that one declaration, selector or at-rule uses.

Each is given in lower case, with its comments gone and its strings and URLs emptied.
"""

from collections.abc import Iterator

from mailrig_contracts.patterns import regex

_SIDES = ("top", "right", "bottom", "left")
_AXES = ("inline", "block")
_ENDS = ("start", "end")
_STROKES = ("color", "style", "width")
# The properties that are a feature of the same name.
_NAMESAKES = """
    accent-color align-items animation aspect-ratio backdrop-filter background background-blend-mode
    background-clip background-color background-image background-origin background-position
    background-repeat background-size border border-collapse border-image border-radius border-spacing
    box-shadow box-sizing caption-side clear clip-path color-scheme column-count cursor direction display
    empty-cells filter float font font-kerning font-size font-size-adjust font-stretch font-weight gap
    grid-template height hyphenate-character hyphenate-limit-chars hyphens inline-size inset justify-content
    letter-spacing line-height list-style list-style-image list-style-position list-style-type margin
    mask-image max-block-size max-height max-inline-size max-width min-block-size min-height min-inline-size
    min-width mix-blend-mode object-fit object-position opacity orphans outline outline-offset overflow
    overflow-wrap padding position resize shape-margin shape-outside tab-size table-layout text-align
    text-align-last text-decoration text-decoration-color text-decoration-line text-decoration-skip-ink
    text-decoration-style text-decoration-thickness text-emphasis text-emphasis-position text-indent
    text-justify text-orientation text-overflow text-shadow text-transform text-underline-offset
    text-underline-position text-wrap transform transition user-select vertical-align visibility white-space
    white-space-collapse widows width word-break word-spacing word-wrap writing-mode z-index
"""
_GROUPS = {
    "animation": [
        f"animation-{each}"
        for each in (
            "name",
            "duration",
            "delay",
            "direction",
            "fill-mode",
            "iteration-count",
            "timing-function",
        )
    ],
    "background-position": ["background-position-x", "background-position-y"],
    "block-inline-size": ["block-size"],
    "border": [
        *(f"border-{each}" for each in _SIDES + _STROKES),
        *(f"border-{side}-{stroke}" for side in _SIDES for stroke in _STROKES),
    ],
    "border-image": [f"border-image-{each}" for each in ("source", "slice", "width", "outset", "repeat")],
    "border-inline-block": [f"border-{axis}" for axis in _AXES],
    "border-inline-block-individual": [
        f"border-{axis}-{each}" for axis in _AXES for each in _STROKES + _ENDS
    ],
    "border-inline-block-longhand": [f"border-{a}-{b}-{c}" for a in _AXES for b in _ENDS for c in _STROKES],
    "border-radius": [f"border-{a}-{b}-radius" for a in ("top", "bottom") for b in ("left", "right")],
    "border-radius-logical": [f"border-{a}-{b}-radius" for a in _ENDS for b in _ENDS],
    "column-layout-properties": [
        "columns",
        *(f"column-{each}" for each in ("fill", "rule", "span", "width")),
        *(f"column-rule-{stroke}" for stroke in _STROKES),
    ],
    "gap": ["row-gap", "column-gap", "grid-gap"],
    "grid-template": [f"grid-template-{each}" for each in ("areas", "columns", "rows")],
    "inset": [f"inset-{axis}{end}" for axis in _AXES for end in ("", "-start", "-end")],
    "left-right-top-bottom": list(_SIDES),
    "outline": [f"outline-{stroke}" for stroke in _STROKES],
    "overflow": [f"overflow-{each}" for each in ("x", "y", *_AXES)],
    "scroll-snap": [f"scroll-snap-{each}" for each in ("type", "align", "stop")],
    "text-emphasis": ["text-emphasis-color", "text-emphasis-style"],
    "transition": [f"transition-{each}" for each in ("property", "duration", "delay", "timing-function")],
}
for _box in ("margin", "padding"):
    _GROUPS[_box] = [f"{_box}-{side}" for side in _SIDES]
    _GROUPS[f"{_box}-inline-block"] = [f"{_box}-{axis}" for axis in _AXES]
    _GROUPS |= {f"{_box}-{axis}-start-end": [f"{_box}-{axis}-{end}" for end in _ENDS] for axis in _AXES}

_PROPERTIES = {name: f"css-{name}" for name in _NAMESAKES.split()}
_PROPERTIES |= {name: f"css-{slug}" for slug, names in _GROUPS.items() for name in names}
_VALUES = {
    ("display", "none"): "css-display-none",
    ("display", "flex"): "css-display-flex",
    ("display", "inline-flex"): "css-display-flex",
    ("display", "grid"): "css-display-grid",
    ("display", "inline-grid"): "css-display-grid",
    **{
        (name, value): f"css-{slug}"
        for slug, values in (
            ("flex-direction", ("column", "column-reverse", "row-reverse")),
            ("flex-wrap", ("wrap", "wrap-reverse")),
        )
        for name in (slug, "flex-flow")
        for value in values
    },
}
_WORDS = {
    "!important": "css-important",
    "initial": "css-unit-initial",
    "calc(": "css-unit-calc",
    "var(": "css-variables",
    **{f"{name}(": f"css-{name}" for name in ("rgb", "rgba")},
    **{f"{name}(": f"css-function-{name}" for name in ("clamp", "light-dark", "max", "min")},
    **{f"{name}(": "css-modern-color" for name in ("lch", "oklch", "lab", "oklab")},
    **{
        f"{prefix}{shape}-gradient(": f"css-{shape}-gradient"
        for shape in ("linear", "radial", "conic")
        for prefix in ("", "repeating-")
    },
    **dict.fromkeys(("fit-content", "fit-content(", "min-content", "max-content"), "css-intrinsic-size"),
    # The misspelling is caniemail's.
    **dict.fromkeys(("system-ui", "ui-serif", "ui-sans-serif", "ui-rounded", "ui-monospace"), "css-sytem-ui"),
}
_UNITS = {"%": "css-unit-percent"} | {
    unit: f"css-unit-{unit}"
    for unit in ("ch", "cm", "em", "ex", "in", "mm", "pc", "pt", "px", "rem", "vh", "vmax", "vmin", "vw")
}
_PSEUDO_CLASSES = """
    active checked default first-child first-of-type focus focus-visible focus-within has hover lang
    last-child last-of-type link not nth-child nth-last-child nth-last-of-type nth-of-type only-child
    only-of-type target visited
"""
_PSEUDOS = {name: f"css-pseudo-class-{name}" for name in _PSEUDO_CLASSES.split()} | {
    name: f"css-pseudo-element-{name}"
    for name in ("after", "before", "first-letter", "first-line", "marker", "placeholder")
}
_SELECTOR_SIGNS = {
    sign: f"css-selector-{name}"
    for sign, name in {
        "+": "adjacent-sibling",
        "~": "general-sibling",
        ">": "child",
        " ": "descendant",
        ",": "grouping",
        "[": "attribute",
        ".": "class",
        "#": "id",
        "*": "universal",
    }.items()
}
_AT_RULES = {name: f"css-at-{name}" for name in ("font-face", "import", "keyframes", "media", "supports")}
_MEDIA = ("device-pixel-ratio", "hover", "orientation", "prefers-color-scheme", "prefers-reduced-motion")

SLUGS = frozenset(
    [slug for each in (_PROPERTIES, _VALUES, _WORDS, _UNITS) for slug in each.values()]
    + [slug for each in (_PSEUDOS, _SELECTOR_SIGNS, _AT_RULES) for slug in each.values()]
    + [f"css-at-media-{each}" for each in _MEDIA]
    + ["css-selector-type", "css-selector-chaining", "css-comments", "css-nesting"]
)

_VALUE_TOKEN = regex(r"-?[\d.]++(%|[a-z]*+)|([#!]?[\w-]++\(?)")
_AT_NAME = regex(r"@(?:-[a-z]++-)?([\w-]*+)")
# An attribute's test, and the `2n+1` of `:nth-child()`, hold signs that are no combinators.
_ARGUMENTS = regex(r"(\[)[^\]]*+\]?|(:(?:nth-[a-z-]{1,16}+|lang|dir))\([^)]*+\)?")
_SPACED_SIGN = regex(r" ?([>+~,(]) ?| (\))")
_SELECTOR_TOKEN = regex(r"::?([\w-]++)|([.#]?)([\w-]++)|(.)")
_CHAINED = regex(r"\.[\w-]++\.")


def of_declaration(name: str, value: str) -> Iterator[str]:
    # A vendor's own property, such as `mso-padding-alt`, is written for the one client that has it.
    if name.startswith("--"):
        yield "css-variables"
    elif name.startswith(("-", "mso-")):
        return
    tokens = set(_VALUE_TOKEN.findall(value.replace("! ", "!")))
    special = {_VALUES[name, word] for _, word in tokens if (name, word) in _VALUES}
    if special:
        yield from special
    elif name in _PROPERTIES:
        yield _PROPERTIES[name]
    yield from filter(None, {_UNITS.get(unit) or _WORDS.get(word) for unit, word in tokens})


def of_selector(selector: str) -> set[str]:
    plain = _SPACED_SIGN.sub(r"\1\2", " ".join(_ARGUMENTS.sub(r"\1\2", selector).split()))
    found = {"css-selector-chaining"} if _CHAINED.search(plain) else set()
    for pseudo, sign, name, other in set(_SELECTOR_TOKEN.findall(plain)):
        if name and not sign:
            found.add("css-selector-type")
        elif slug := _PSEUDOS.get(pseudo) or _SELECTOR_SIGNS.get(sign or other):
            found.add(slug)
    return found


def of_at_rule(prelude: str) -> Iterator[str]:
    if (name := _AT_NAME.match(prelude)) and name[1] in _AT_RULES:
        yield _AT_RULES[name[1]]
        if name[1] == "media":
            yield from (f"css-at-media-{each}" for each in _MEDIA if each in prelude)
