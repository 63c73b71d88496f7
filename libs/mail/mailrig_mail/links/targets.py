"""What a URL says of itself: whether it is made for one reader, and what kind of page it leads to."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

from mailrig_contracts.patterns import regex

_PARTS = regex(r"(?:([a-zA-Z][a-zA-Z0-9+.-]*+):)?(?://([^/?#]*+))?(.*)", re.DOTALL)
_NOT_PAGES = frozenset({"mailto", "tel", "sms", "fax", "callto", "cid", "geo"})
_CAMPAIGN = regex(r"[?&](?:utm_\w++|ref|source|lang|locale|hl|mc_[ce]id)=[^&#]*+")
_HOME = regex(r"/?(?:(?:[a-z]{2}(?:[-_][a-zA-Z]{2})?|home|index\.\w++)/?)?#?")
_TRACKER = regex(
    r"//(?:(?:clicks?|links?|track(?:ing)?|trk|url\d++|ablink)\.|[^/]*?(?:awstrack|safelinks|list-manage"
    r"|sendgrid|mandrillapp|pstmrk|mjt\.lu|hubspotlinks|sendibt|urldefense))"
    r"|/(?:(?:ls|wf|track|tr)/cl(?:ick)?\b|C?L0/|[ef]/[ac]/|c/eJ|click[/?])"
)
_DESTINATION = regex(r"[=/](https?(?::|%3A)(?:%2F|/){2}[^&]*+)", re.IGNORECASE)
_SECRET_NAME = regex(
    r"(?:token|code|key|secret|signature|ticket|otp|nonce|hash|[?&][tk])=[^&]", re.IGNORECASE
)
_LONG_WORD = regex(r"[A-Za-z0-9]{8,}+")
# Words, perhaps in camel case, or a plain number.
_READABLE = regex(r"[A-Z]?[a-z]++(?:[A-Z][a-z]{2,}+)*+\d{0,4}+|\d++")
_ELSEWHERE = regex(
    r"(?:\A|\.)(?:(?:facebook|twitter|x|instagram|linkedin|youtube|tiktok|pinterest|weibo|vk)\.com"
    r"|(?:apps|itunes)\.apple\.com|(?:play|maps)\.google\.com|t\.me|youtu\.be|discord\.gg)\Z"
    r"|\A(?:help|support|docs|blog|status)\."
)
_LONGEST = 2000


@dataclass(frozen=True, slots=True)
class Target:
    # The path, query and fragment, decoded and in lower case. Empty if a click tracker hides them.
    page: str = ""
    has_secret: bool = False
    is_home: bool = False
    # A social network, an app store or a help site.
    is_elsewhere: bool = False


def target_of(url: str) -> Target | None:
    """None if the URL opens no page."""
    url = url[:_LONGEST]
    if _TRACKER.search(url):
        if destination := _DESTINATION.search(url):
            # Amazon SES appends path segments of its own to the encoded destination.
            written = destination[1]
            url = unquote(written if "://" in written else written.partition("/")[0])
        elif "token=" not in url.lower():
            return Target()
    parts = _PARTS.fullmatch(url)
    scheme, host, page = parts.groups("") if parts else ("", "", url)
    if scheme.lower() in _NOT_PAGES or (url.startswith("#") and "Zgot" not in url):
        return None
    if not scheme.lower().startswith("http"):
        # In an app's scheme, what stands in the host's place names the page.
        host, page = "", host + page
    page = unquote(_CAMPAIGN.sub("", page))
    has_secret = _SECRET_NAME.search(page) or not all(map(_READABLE.fullmatch, _LONG_WORD.findall(page)))
    is_home = host and _HOME.fullmatch(page)
    return Target(page.lower(), bool(has_secret), bool(is_home), bool(_ELSEWHERE.search(host.lower())))
