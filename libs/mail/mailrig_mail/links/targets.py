"""What a URL says of itself: whether it is made for one reader, and what kind of page it leads to."""

import re
from dataclasses import dataclass
from urllib.parse import unquote

from mailrig_contracts.patterns import regex

_PARTS = regex(r"(?:([a-zA-Z][a-zA-Z0-9+.-]*+):)?(?://([^/?#]*+))?(.*)", re.DOTALL)
_NOT_PAGES = frozenset({"mailto", "tel", "sms", "fax", "callto", "cid", "geo"})
# Where the reader came from, and is sent afterwards.
_BESIDE_THE_POINT = regex(
    r"(?<=[?&])(?:utm_\w++|ref|source|lang|locale|hl|mc_[ce]id|next|(?:redirect|return|continue|callback)\w*+)"
    r"=[^&#]*+&?"
)
_HOME = regex(r"/?(?:(?:[a-z]{2}(?:[-_][a-zA-Z]{2})?|home|index\.\w++)/?)?[?#]*+")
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
_READABLE = regex(r"[A-Z]?[a-z]{1,18}+(?:[A-Z][a-z]{2,}+)*+\d{0,4}+|\d{1,14}+")
_ELSEWHERE = regex(
    r"(?:\A|\.)(?:(?:facebook|twitter|x|instagram|linkedin|youtube|tiktok|pinterest|weibo|vk)\.com"
    r"|(?:apps|itunes)\.apple\.com|(?:play|maps)\.google\.com|t\.me|youtu\.be|discord\.gg)\Z"
    r"|\A(?:help|support|docs|blog|status)\."
)
_LONGEST, _LONGEST_PAGE = 2000, 200
_RANDOM = "\ufffc"


@dataclass(frozen=True, slots=True)
class Target:
    # The path, query and fragment, decoded, in lower case and without their random parts.
    page: str
    # All that stands before the first random part.
    stem: str
    has_secret: bool
    is_home: bool
    # A social network, an app store or a help site.
    is_elsewhere: bool


def target_of(url: str) -> Target | None:
    """None if the URL opens no page."""
    url = url[:_LONGEST]
    is_tracked = _TRACKER.search(url) is not None
    if is_tracked and (destination := _DESTINATION.search(url)):
        # Some trackers append path segments of their own to the encoded destination.
        written = destination[1]
        url, is_tracked = unquote(written if "://" in written else written.partition("/")[0]), False
    parts = _PARTS.fullmatch(url)
    scheme, host, page = parts.groups("") if parts else ("", "", url)
    # Go's templates write an unsafe URL as #ZgotmplZ.
    if scheme.lower() in _NOT_PAGES or (url.startswith("#") and url != "#ZgotmplZ"):
        return None
    if not scheme.lower().startswith("http"):
        # In an app's scheme, what stands in the host's place names the page.
        host, page = "", host + page
    page = unquote(_BESIDE_THE_POINT.sub("", page))
    # Random letters would now and then spell a word.
    worded = _LONG_WORD.sub(lambda word: word[0] if _READABLE.fullmatch(word[0]) else _RANDOM, page)
    has_secret = (_RANDOM in worded and not is_tracked) or _SECRET_NAME.search(page) is not None
    return Target(
        page=worded[:_LONGEST_PAGE].lower(),
        stem=host + worded.partition(_RANDOM)[0],
        has_secret=has_secret,
        is_home=bool(host and _HOME.fullmatch(page)),
        is_elsewhere=_ELSEWHERE.search(host.lower()) is not None,
    )
