"""Where a URL ends in Korean, Chinese or Japanese text, which needs no space after it."""

from mailrig_contracts.patterns import regex

_HANGUL = "\u1100-\u11ff\u3130-\u318f\uac00-\ud7af"
_OTHERS = (
    "\u3005-\u3007\u3040-\u30ff\u3400-\u9fff\uf900-\ufaff\uff10-\uff19\uff66-\uff9f\U00020000-\U0003ffff"
)
LETTERS = _HANGUL + _OTHERS
_RUN = regex(f"[{LETTERS}]++")
# Particles and verbs that carry a sentence on after a URL, and that hardly any name starts with.
_OPENS_PROSE = regex(
    r"(?:から|より|まで|にて|[をにへでがはのと](?![\u3041-\u3093])|[をへ]|[にではの][おごて]|です|となり"
    rf"|(?:[을를은는이가에로와과의]|에서|으로)(?![{_HANGUL}])|입니다|에서|으로|링크"
    r"|[请請或并並来來即]|以[完便确確重激验驗继繼获獲查]|进行|進行|完成|查看|了解|点击|點擊|获取|獲取)"
)
# The same, where it is clear even straight after a name in that script.
_RESUMES_PROSE = regex(
    r"を|(?:から|より|[にへで])(?=[ごお]|アクセス|確認)|です|にて"
    rf"|(?:[을를]|에서|으로)(?= [{_HANGUL}])|입니다|(?<![申邀])[请請](?!求)|查看|了解|即可"
)
# Only a sentence addresses its reader.
_IS_SENTENCE = regex(r"您|你的|我们|我們|ください|下さい|세요|니다|십시오")
# A delimiter, or the rest of a file's or host's name. Latin letters before its dot would be another host.
_MORE_OF_URL = regex(rf"[0-9_{LETTERS}-]{{0,100}}+\.[a-z][a-z0-9]|[/=]|[?&#][a-zA-Z]|:\d")
_MORE_OF_NAME = regex(r"[\w-]{1,100}+(?:/|\.[a-z][a-z0-9])")
_OPENS_COMPONENT = regex(r"(?:[/#]|[?&;][\w.\[\]-]++=)\Z")
_HOST_SO_FAR = regex(r"[^/?#]*+")
_LONGEST_HOST, _LONGEST_TOP_LEVEL_DOMAIN = 253, 3


def is_prose_at(text: str, start: int, at: int) -> tuple[bool, int]:
    """Judges the run of such letters at `at`, in a URL whose host begins at `start`.

    Gives True and where the URL ends, or False and where the run does.
    """
    run = _RUN.match(text, at)
    end = run.end() if run else at + 1
    opens_prose = at > start and _OPENS_PROSE.match(text, at, end + 1)
    opens_component = at == start or _OPENS_COMPONENT.search(text, max(start, at - 40), at)
    goes_on = _MORE_OF_URL.match(text, end) or (opens_component and _MORE_OF_NAME.match(text, end))
    if goes_on and not opens_prose and "を" not in text[at:end]:
        return False, end
    if opens_component and text.startswith("/", end) and not _RESUMES_PROSE.match(text, at):
        return False, end
    if opens_prose:
        return True, at
    if resumed := _RESUMES_PROSE.search(text, at, end + 2):
        end = min(end, resumed.start())
    if _IS_SENTENCE.search(text, at, end):
        return True, at
    is_top_level_domain = (
        text[at - 1] == "."
        and end - at <= _LONGEST_TOP_LEVEL_DOMAIN
        and at - start <= _LONGEST_HOST
        and _HOST_SO_FAR.fullmatch(text, start, at)
    )
    continues_name = text[at - 1] in "-_+" and _RUN.match(text, at - 2, at - 1)
    if opens_component or is_top_level_domain or continues_name:
        return resumed is not None, end
    return True, at
