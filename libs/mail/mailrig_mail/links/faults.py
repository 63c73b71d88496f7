"""What is wrong with a URL that an app built."""

import re
from ipaddress import IPv6Address
from urllib.parse import unquote

from mailrig_contracts.patterns import regex

# The marks of the common template languages and of mail services' merge tags.
_PLACEHOLDER = regex(
    r"\{\{|\{%|[$#%]\{|<%|<\?|\{[a-zA-Z_$][\w.]*+\}|\{\d\}|\*\|\w++\|\*|\[\[[a-zA-Z_ ][\w. ]*+\]\]"
    r"|%%\w++%%|%\(\w++\)s|[/=]%s(?![^/&?#])|\A%[\w.]++%\Z|[/=]\$[a-zA-Z_]++(?=[/&?#]|\Z)(?<![a-z])"
)
# What a missing value prints as in JavaScript, Python, Ruby, Java and Go.
_NOTHING = r"(?:undefined|null|None|nil|NaN)"
_MISSING = regex(
    rf"(?:\A|[/:@])({_NOTHING})(?![^/:?#])|(?:=|//[\w.:-]*?)(undefined)(?![\w-])"
    rf"|(?i:token|code|key|id|hash|signature)=({_NOTHING})(?![^&#])"
    r"|(\[object \w++\]|<no value>|<nil>|ZgotmplZ|\[object\Z)"
)
_EMPTY_TOKEN = regex(r"[?&]([\w-]*?(?i:token))=(?![^&#])")
_SCHEME = regex(r"(?![\w.-]++:\d++(?:[/?#]|\Z))[a-zA-Z][a-zA-Z0-9+.-]*+:|(?i:tel|sms|fax|callto):")
_WEB = regex(r"https?:", re.IGNORECASE)
# WHATWG URL §3.2 and §4.4.
_AUTHORITY = regex(
    r"https?://(?:[^/?#@]*+@)*+(?:\[(?P<ipv6>[^\]]*+)\]|(?P<host>[^\x00-\x20\x7f#/:<>?@\[\\\]^|]++))"
    r"(?::(?P<port>[0-9]{0,5}+))?(?![^/?#\\])",
    re.IGNORECASE,
)
_BAD_HOST = regex(r"\A\.|\.\.|\Ahttps?\Z|[\s%,;'\"]", re.IGNORECASE)
# Nearly every URL: this much is quick to see, and leaves only the words of `_SUSPECT` to look for.
_ORDINARY = regex(r"https?://[a-z0-9-]++(?:\.[a-z0-9-]++)*+(?::[0-9]{1,4})?(?:[/?#][\w/?#&=.,+~@-]*+)?")
_SUSPECT = regex(r"undefined|null|None|nil|NaN|oken=(?![^&#])|Zgot")
# Far more than any browser or server takes.
_LONGEST = 16_384


def fault_of(url: str) -> str | None:
    """The rest of a sentence that starts with the link, or None if it is sound."""
    url = url[:_LONGEST]
    if _ORDINARY.fullmatch(url) and not _SUSPECT.search(url):
        return None
    if not url:
        return "has an empty href"
    decoded = unquote(url)
    if _PLACEHOLDER.search(decoded):
        return "still holds a template's placeholder"
    if missing := _MISSING.search(decoded):
        return f'has "{missing[missing.lastindex or 0]}" in place of a value'
    if "</" in url:
        return "holds markup, as when its closing quote is missing"
    if empty := _EMPTY_TOKEN.search(url):
        return f"has an empty {empty[1][-40:]}"
    if _WEB.match(url):
        return None if _has_sound_authority(url) else "has no valid host and port"
    if url.startswith("#") or _SCHEME.match(url):
        return None
    return "does not start with a scheme such as https://, so a mail client cannot open it"


def is_unfilled(url: str) -> bool:
    """Whether it holds a placeholder, or what a missing value prints as."""
    decoded = unquote(url[:_LONGEST])
    return bool(_PLACEHOLDER.search(decoded) or _MISSING.search(decoded))


def _has_sound_authority(url: str) -> bool:
    if not (authority := _AUTHORITY.match(url)) or int(authority["port"] or 0) > 0xFFFF:
        return False
    if authority["host"]:
        return not _BAD_HOST.search(unquote(authority["host"]))
    try:
        IPv6Address(authority["ipv6"])
    except ValueError:
        return False
    return True
