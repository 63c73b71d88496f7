"""Guesses the legacy charset of text that declares none.

Each candidate is scored by how many of the characters it yields are common in its languages. Where
that is not conclusive, charset-normalizer decides. Alone, it misreads half of all Western European text.
"""

import re

from mailrig_contracts.patterns import regex

WESTERN = "windows-1252"

_SAMPLE_BYTES = 1024
_MIN_SCORE = 0.5
_HIGH_BYTE = regex(rb"[\x80-\xff]")
_LONG_RUN = regex(rb"[\x80-\xff]{3,}")
_HUNGARIAN = regex(rb"(?=.*\xe1)(?=.*[\xf5\xfb])", re.DOTALL)
_ASCII = regex(r"[\x00-\x7f]+")


def _span(first: str, last: str) -> str:
    return "".join(map(chr, range(ord(first), ord(last) + 1)))


_TYPOGRAPHY = "\xa0€£©®°«»‘’“”„–—…•"
_CENTRAL = frozenset("ąćęłńóśźżáčďéěíňřšťúůýžőűöüäăîâşţĄĆĘŁŃŚŹŻČŘŠŽ" + _TYPOGRAPHY)
_RUSSIAN = frozenset("оеаинтсрвлкмдпуяыьзбіч")
_JAPANESE = frozenset(_span("ぁ", "ん") + _span("ァ", "ヶ") + "ー、。「」日本語確認登録様件名会社")

# In both tables the earlier candidate wins a tie.
_LATIN = {
    WESTERN: frozenset("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœÀÁÂÃÄÅÆÇÈÉÊÍÑÓÖØÚÜ¡¿ºª§™" + _TYPOGRAPHY),
    "windows-1250": _CENTRAL,
    "iso-8859-2": _CENTRAL,
    "windows-1254": frozenset("çğıöşüâîÇĞİÖŞÜ" + _TYPOGRAPHY),
}
_OTHER_SCRIPTS = {
    "cp932": _JAPANESE,
    "euc_jp": _JAPANESE,
    "cp949": frozenset(
        "이다는의에을를하가고지한로기서은사니리도자시인대어수정일나습합요세보해있것입으전부주신용안녕번호증확메드코제문내회원님"
    ),
    "gb18030": frozenset(
        "的一是不了在人有我他这中大来上个到们为你您好和要以时会用请件邮验证码账户号密登录注册测试文信息谢通知内分，。：！"
    ),
    "big5hkscs": frozenset(
        "的一是不了在人有我他這中大來上個到們為你您好和要以時會用請件郵驗證碼帳戶號密登錄註冊測試文信息謝通知內分，。：！"
    ),
    "windows-1251": _RUSSIAN,
    "koi8-r": _RUSSIAN,
    "windows-1253": frozenset("αοιετσνηυρπκμλςάέίόήωγ"),
    "windows-1255": frozenset("יוהלמארתבשנםדעקחכ"),
    "windows-1256": frozenset("اليمونرتبةعدسفهكقحأ"),
    "cp874": frozenset("านรอกเงมยลวดทสตะบคีัิ่้"),
}


def guess_codec(data: bytes) -> str:
    """The likeliest codec for 8-bit text that is not UTF-8."""
    first = _HIGH_BYTE.search(data)
    sample = data[first.start() : first.start() + _SAMPLE_BYTES] if first else b""
    if len(sample) == _SAMPLE_BYTES:
        # In no charset here is white space a part of a character.
        sample = sample.rsplit(None, 1)[0]
    # Latin scripts sprinkle accents among ASCII letters; the others write whole words in high bytes.
    in_runs = sum(map(len, _LONG_RUN.findall(sample))) / max(1, len(_HIGH_BYTE.findall(sample)))
    scores = {codec: _score(sample, codec, common) * (1 - in_runs) for codec, common in _LATIN.items()}
    if in_runs or max(scores.values()) < 0.7:
        scores |= {codec: _score(sample, codec, common) for codec, common in _OTHER_SCRIPTS.items()}
    best = max(scores, key=scores.__getitem__)
    if scores[best] < _MIN_SCORE:
        return _ask_library(sample, list(_OTHER_SCRIPTS)) if in_runs > 0.5 else WESTERN
    # Hungarian fits the Western table too, with "õ" and "û" for its own two letters.
    if best == WESTERN and scores["iso-8859-2"] > 0.85 and _HUNGARIAN.match(sample):
        return "iso-8859-2"
    return best


def _ask_library(sample: bytes, codecs: list[str]) -> str:
    # Few messages get here, and the import is slow.
    from charset_normalizer import from_bytes

    # The sample may end inside a character, which would rule its charset out.
    for whole in (sample, sample[:-1]):
        if match := from_bytes(whole, cp_isolation=codecs, preemptive_behaviour=False).best():
            return match.encoding
    return WESTERN


def _score(sample: bytes, codec: str, common: frozenset[str]) -> float:
    text = _ASCII.sub("", sample.decode(codec, "replace"))
    # The sample may end inside a character. The padding makes one lucky character weigh less than many.
    return (sum(map(common.__contains__, text)) - text[:-1].count("\ufffd")) / (len(text) + 0.25)
