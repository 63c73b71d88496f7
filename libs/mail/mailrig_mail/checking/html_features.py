"""caniemail's names for the features that one tag or one image uses."""

from collections.abc import Iterator, Mapping
from urllib.parse import unquote

_NAMESAKES = """
    abbr acronym address audio base bdi blockquote body code del dfn dialog div form hr img link marquee meter
    object p picture pre progress rp rt ruby select small span strike strong style svg table textarea video
    wbr
"""
_SEMANTIC = "article aside details figcaption figure footer header main mark nav section summary time"
_ELEMENTS = {
    **{name: f"html-{name}" for name in _NAMESAKES.split()},
    **{f"h{level}": "html-h1-h6" for level in range(1, 7)},
    **dict.fromkeys(("ul", "ol", "dl"), "html-lists"),
    **dict.fromkeys(_SEMANTIC.split(), "html-semantics"),
    "map": "html-image-maps",
}
_NAMESAKE_ATTRIBUTES = """
    align aria-describedby aria-hidden aria-label aria-labelledby aria-live background cellpadding cellspacing
    dir height hidden lang popover required role srcset target valign width
"""
_ATTRIBUTES = {
    **{name: f"html-{name}" for name in _NAMESAKE_ATTRIBUTES.split()},
    "loading": "html-loading-attribute",
    "inert": "css-inert-attribute",
    **dict.fromkeys(("amp4email", "⚡4email"), "amp"),
}
_CONTROLS = {
    **{("input", kind): f"html-input-{kind}" for kind in ("checkbox", "hidden", "radio", "reset", "submit")},
    **{("input", kind): "html-input-text" for kind in ("text", "")},
    **{("button", kind): "html-button-submit" for kind in ("submit", "")},
    ("button", "reset"): "html-button-reset",
}
# By a file's extension, or by the subtype of its media type.
_FORMATS = {
    **{name: f"image-{name}" for name in ("apng", "avif", "bmp", "gif", "mp4", "png", "webp")},
    **dict.fromkeys(("jpg", "jpeg", "pjpeg"), "image-jpg"),
    **dict.fromkeys(("heif", "heic"), "image-heif"),
    **dict.fromkeys(("ico", "x-icon", "vnd.microsoft.icon"), "image-ico"),
    **dict.fromkeys(("svg", "svg+xml"), "image-svg"),
    **dict.fromkeys(("tif", "tiff"), "image-tiff"),
}

SLUGS = frozenset(
    [slug for each in (_ELEMENTS, _ATTRIBUTES, _CONTROLS, _FORMATS) for slug in each.values()]
    + ["html-anchor-links", "html-mailto-links", "html-meta-color-scheme", "html-doctype", "html-comments"]
    + ["image-base64"]
)


def of_tag(name: str, attributes: Mapping[str, str]) -> Iterator[str]:
    # Webmail takes the <body> tag off, which loses nothing if it is bare.
    if name == "body" and not attributes:
        return
    if slug := _ELEMENTS.get(name) or _CONTROLS.get((name, attributes.get("type", "").lower())):
        yield slug
    yield from filter(None, map(_ATTRIBUTES.get, attributes))
    if name == "a":
        href = attributes.get("href", "")
        if href.startswith("#") and href != "#":
            yield "html-anchor-links"
        elif href[:7].lower() == "mailto:":
            yield "html-mailto-links"
    elif name == "meta" and attributes.get("name", "").lower() == "color-scheme":
        yield "html-meta-color-scheme"


def of_image(url: str, media_types: Mapping[str, str]) -> Iterator[str]:
    """`media_types` has those of the mail's parts, by Content-ID."""
    scheme = url[:5].lower()
    if scheme == "data:":
        media_type, *parameters = url[5:200].partition(",")[0].lower().split(";")
        if "base64" in parameters:
            yield "image-base64"
        name = media_type.partition("/")[2]
    elif scheme.startswith("cid:"):
        name = media_types.get(unquote(url[4:]), "").partition("/")[2]
    else:
        name = url.partition("#")[0].partition("?")[0].rpartition(".")[2].lower()
    if name in _FORMATS:
        yield _FORMATS[name]
