"""Makes a `data:` image safe to open in a tab of its own, where no policy of the inbox holds."""

import base64
import html
import re
from urllib.parse import unquote_to_bytes

from mailrig_contracts.limits import KIB
from mailrig_contracts.patterns import regex

_RASTER = regex(r"data:image/(?:a?png|p?jpe?g|gif|webp|avif|bmp|x-icon)[;,]", re.IGNORECASE)
_NOT_BASE64 = regex(rb"[^A-Za-z0-9+/]++")
_SVG_ROOT = regex(r"<(?:\w{1,20}:)?svg(\s[^<>]*+)>")
_SIZING = regex(r"""\s(width|height|viewBox|preserveAspectRatio)\s*+=\s*+["']([^"']{0,100}+)""")
_ABSOLUTE_LENGTH = regex(r"\s*+[\d.]++[a-z]*+\s*+")
_ROOT_WITHIN = 16 * KIB


def inert_image(url: str) -> str:
    """The same picture, by a URL that no browser takes for a page that may run scripts."""
    if _RASTER.match(url):
        return url
    label, _, data = url.partition(",")
    is_base64 = label.rstrip().lower().endswith("base64")
    if "svg" in label.lower() and (root := _SVG_ROOT.search(_opening(data, is_base64))):
        return _inside_an_svg(url, dict(_SIZING.findall(root[1])))
    # Browsers know every other image by its first bytes.
    return f"data:application/octet-stream{';base64' * is_base64},{data}"


def _opening(data: str, is_base64: bool) -> str:
    opening = unquote_to_bytes(data[:_ROOT_WITHIN])
    if is_base64:
        digits = _NOT_BASE64.sub(b"", opening)
        opening = base64.b64decode(digits + b"A" * (-len(digits) % 4))
    return opening.replace(b"\0", b"").decode("ascii", "ignore")


def _inside_an_svg(url: str, sizing: dict[str, str]) -> str:
    """What `<image>` shows runs nothing and loads nothing (SVG 2 §2.2.5). This has the same size."""
    view_box = sizing.pop("viewBox", "").replace(",", " ").split()
    if view_box and not all(_ABSOLUTE_LENGTH.fullmatch(sizing.get(each, "")) for each in ("width", "height")):
        sizing["viewBox"] = " ".join(["0", "0", *view_box[2:]])
    attributes = "".join(f' {name}="{html.escape(value)}"' for name, value in sizing.items())
    image = f'<image width="100%" height="100%" href="{html.escape(url)}"/>'
    svg = f'<svg xmlns="http://www.w3.org/2000/svg"{attributes}>{image}</svg>'
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
