"""Stands in for thumbnails. Scaling would take an image library, and have it decode whatever mail brings."""

import struct

from mailrig_gateway.mailpit.parses import File

_WIDTH, _HEIGHT = 180, 120
_PICTURES = frozenset({"image/jpeg", "image/png", "image/gif", "image/webp", "image/bmp"})


def thumbnail_of(file: File) -> File:
    """A picture stands for itself, and the browser scales it."""
    return file if file.content_type in _PICTURES else File(file.name, "image/jpeg", _white_jpeg())


def _white_jpeg() -> bytes:
    """Grey-scale and baseline (ITU T.81 annex B). The first block is white, and no later one differs."""
    blocks = -(-_WIDTH // 8) * -(-_HEIGHT // 8)
    # A step of 127 up, then no step for each other block. Every block ends at once.
    bits = "10" + "1111111" + "0" + "00" * (blocks - 1)
    bits += "1" * (-len(bits) % 8)
    segments = (
        (0xDB, b"\0" + b"\x08" * 64),
        (0xC0, struct.pack(">BHHB", 8, _HEIGHT, _WIDTH, 1) + b"\x01\x11\0"),
        (0xC4, b"\x00" + b"\x01\x01".ljust(16, b"\0") + b"\x00\x07"),
        (0xC4, b"\x10" + b"\x01".ljust(16, b"\0") + b"\x00"),
        (0xDA, b"\x01\x01\0\0\x3f\0"),
    )
    head = b"".join(struct.pack(">BBH", 0xFF, marker, len(data) + 2) + data for marker, data in segments)
    return b"\xff\xd8" + head + int(bits, 2).to_bytes(len(bits) // 8) + b"\xff\xd9"
