"""Maps a charset label to a Python codec as browsers do (WHATWG Encoding §4.2)."""

import re
from encodings.aliases import aliases
from functools import cache, lru_cache

from webencodings.labels import LABELS

from mailrig_contracts.patterns import regex

# Where Python's codec of the same name is missing, or lacks characters that senders use.
_WEB_CODECS = {
    "big5": "big5hkscs",
    "euc-jp": "euc_jp",
    "euc-kr": "cp949",
    "gbk": "gb18030",
    "iso-2022-jp": "iso2022_jp_ext",
    "iso-8859-8-i": "iso-8859-8",
    "shift_jis": "cp932",
    "windows-874": "cp874",
    "x-mac-cyrillic": "mac_cyrillic",
}
_MAIL_CODECS = {
    # Browsers read these as windows-1252. In mail they only mean that no charset was chosen.
    "ascii": "ascii",
    "usascii": "ascii",
    "ansix341968": "ascii",
    # Without a byte-order mark the order is open, where browsers assume little-endian.
    "utf16": "utf_16",
    "cp50220": "iso2022_jp_ext",
    "cp50221": "iso2022_jp_ext",
    "cp51932": "euc_jp",
    "eucjpms": "euc_jp",
    "eucjpwin": "euc_jp",
    "sjiswin": "cp932",
    "utf8mb4": "utf-8",
    "macce": "mac_latin2",
}
_NOT_CHARSETS = {"mbcs", "rot_13", "tactis", "replacement", "x-user-defined"}
_PUNCTUATION = regex(r"^x-|[^a-z0-9]")
_META_CHARSET = regex(rb"""<meta\s[^<>]{0,200}?charset\s*+=[\s"']*+([\w.:-]++)""", re.IGNORECASE)
_META_WITHIN_BYTES = 4096


def find_codec(label: str) -> str | None:
    """The codec for a label, whatever its case, punctuation or `x-` prefix."""
    # A fixed table, since `codecs.lookup` knows "unicode_escape" and remembers every miss for ever.
    codecs, key = _codecs(), _key(label[:64])
    return codecs.get(key) or codecs.get(key.replace("windows", "cp").replace("win", "cp"))


def meta_charset(html: bytes) -> str | None:
    """WHATWG HTML §13.2.3.2. A document whose tag could be read as ASCII is not UTF-16."""
    if not (match := _META_CHARSET.search(html, 0, _META_WITHIN_BYTES)):
        return None
    label = match[1].decode("ascii")
    return "utf-8" if (find_codec(label) or "").startswith("utf") else label


@lru_cache(maxsize=256)
def _key(label: str) -> str:
    return _PUNCTUATION.sub("", label.strip().lower())


@cache
def _codecs() -> dict[str, str]:
    web = {
        _key(label): _WEB_CODECS.get(name, name)
        for label, name in LABELS.items()
        if name not in _NOT_CHARSETS
    }
    web |= {_key(codec): codec for codec in _WEB_CODECS.values()} | _MAIL_CODECS
    python = {
        _key(label): web.get(_key(codec), codec)
        for alias, codec in aliases.items()
        if codec not in _NOT_CHARSETS and not codec.endswith("_codec")
        for label in (alias, codec)
    }
    return python | web
