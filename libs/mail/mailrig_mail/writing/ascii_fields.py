"""Writes header fields that hold 8-bit text in ASCII, so that they read as they did (RFC 6857 §3)."""

import string
from urllib.parse import quote

from mailrig_contracts.patterns import regex
from mailrig_mail.defects import Defects
from mailrig_mail.headers.addresses import Address, parse_addresses
from mailrig_mail.headers.block import Field, HeaderBlock
from mailrig_mail.headers.encoded_words import decode_words
from mailrig_mail.headers.parameters import Parameters
from mailrig_mail.headers.text import header_text, legacy_codec
from mailrig_mail.writing.compose import (
    address_field,
    encoded_words,
    folded_field,
    name_parameter,
    parameter,
    quoted_string,
    text_field,
)

_RECIPIENTS = regex(r"(?:resent-)?(?:to|cc|bcc)")
# Programs write to these or check them, so an address in one must stay an address.
_ORIGINATORS = regex(
    r"(?:resent-)?(?:from|sender)|(?:mail-)?reply-to|mail-followup-to|errors-to|list-id"
    r"|disposition-notification-to|return-receipt-to"
)
# Made of ids, URLs, dates and comments. RFC 2047 §5 allows encoded words only in the comments.
_STRUCTURED = regex(
    r"(?:resent-)?(?:message-id|date)|in-reply-to|references|received|return-path|list-.*"
    r"|mime-version|content-(?:language|location|transfer-encoding)|auto-submitted"
)
_COMMENT_OR_BRACKETED = regex(r"\(([^()]*+)\)|<[^<>]*+>")


def ascii_block(block: HeaderBlock) -> bytes:
    """A field that has no ASCII form stays in 8 bits."""
    if block.raw.isascii():
        return block.raw
    codec = legacy_codec(block)
    return b"".join(each.raw if each.raw.isascii() else _in_ascii(each, codec) for each in block.fields())


def _in_ascii(field: Field, codec: str | None) -> bytes:
    name, text = field.name.lower(), header_text(field.value, codec)
    if name == "content-id":
        # The HTML names it, and would no longer find it.
        return field.raw
    if name in ("content-type", "content-disposition"):
        return _with_parameters(field, codec)
    if _RECIPIENTS.fullmatch(name):
        return _recipients(field.name, text)
    if _ORIGINATORS.fullmatch(name):
        addresses = [_with_ascii_domain(each) for each in parse_addresses(text)]
        return address_field(field.name, addresses) or _recipients(field.name, text)
    if _STRUCTURED.fullmatch(name):
        return folded_field(field.name, _structured(text).split())
    return text_field(field.name, decode_words(text, Defects()))


def _recipients(name: str, text: str) -> bytes:
    """RFC 6857 §3.1.8: an address that is not ASCII becomes the name of an empty group."""
    addresses = [_with_ascii_domain(each) for each in parse_addresses(text)]
    groups = [f"{each.name} {each.address}".strip() for each in addresses if not each.address.isascii()]
    if not addresses:
        groups = [decode_words(text, Defects()).rstrip(":; ")]
    words = address_field(name, [each for each in addresses if each.address.isascii()]).decode()
    items = [words.partition(": ")[2].replace("\r\n", "")] if words else []
    items += [" ".join([*encoded_words(group), ":;"]) for group in groups]
    return folded_field(name, ", ".join(items).split(" "))


def _with_ascii_domain(named: Address) -> Address:
    """RFC 6857 §3.1.6."""
    local, at, domain = named.address.rpartition("@")
    if domain.isascii():
        return named
    # Its tables take a while to load, and few messages need them.
    import idna

    try:
        return Address(named.name, f"{local}{at}{idna.encode(domain, uts46=True).decode()}")
    except UnicodeError:
        return named


def _with_parameters(field: Field, codec: str | None) -> bytes:
    """RFC 6857 §3.1.4."""
    given = Parameters(field.value)
    words = [given.value]
    for name in given.names:
        raw = given.raw(name) or b""
        if name == "boundary" and not raw.isascii():
            return field.raw
        words[-1] += ";"
        if raw.isascii() and raw.decode().isprintable():
            words.append(f"{name}={quoted_string(raw.decode())}")
        else:
            text = given.text(name, codec, Defects())
            words += name_parameter(text) if name == "name" else parameter(name, text)
    return folded_field(field.name, words)


def _structured(text: str) -> str:
    """Outside comments, percent-encoding: it keeps an id valid, and a URL the same (RFC 3987 §3.1)."""
    commented = _COMMENT_OR_BRACKETED.sub(
        lambda found: (
            f"({' '.join(encoded_words(found[1]))})" if not (found[1] or "").isascii() else found[0]
        ),
        text,
    )
    return quote(commented, safe=string.punctuation + " \t")
