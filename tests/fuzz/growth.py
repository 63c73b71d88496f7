"""Looks for input on which a parser's time grows faster than the input does.

A fuzzer's inputs are too small to show that, so a piece of each is repeated until it is large.
"""

import random
import time
from dataclasses import dataclass

_SIZES = (16_000, 64_000, 256_000, 1_024_000)
# Four times the input takes four times as long if the work is linear, and sixteen if it is quadratic.
_SUSPECT_GROWTH = 7
_NEGLIGIBLE_SECONDS, _SLOW_SECONDS = 0.004, 2


@dataclass(frozen=True)
class Shape:
    before: bytes
    repeated: bytes
    after: bytes

    def of_size(self, size):
        return self.before + self.repeated * (size // len(self.repeated)) + self.after


def search(target, inputs, seconds):
    """Returns how many shapes were tried, and a large input that was too slow, or None."""
    tried, deadline = 0, time.monotonic() + seconds
    while time.monotonic() < deadline:
        tried += 1
        if slow := too_slow(target.read, _shape(random.choice(inputs), target.WORDS)):
            return tried, slow
    return tried, None


def too_slow(read, shape):
    last = 0
    for size in _SIZES:
        data = shape.of_size(size)
        seconds = _cost(read, data)
        if seconds < _NEGLIGIBLE_SECONDS or seconds < _SUSPECT_GROWTH * last:
            return None
        # Measured twice, since the first call may have paid for an import.
        if last and seconds > _SLOW_SECONDS and _cost(read, data) > _SLOW_SECONDS:
            return data
        last = seconds
    return None


def _shape(data, words):
    start = random.randint(0, len(data))
    end = start + random.choice((1, 2, 4, 8, 20, 80))
    if data[start:end] and random.random() < 0.5:
        return Shape(data[:start], data[start:end], data[end:])
    return Shape(data[:start], b"".join(random.choices(words, k=random.randint(1, 3))), data[start:])


def _cost(read, data):
    start = time.process_time()
    read(data)
    return time.process_time() - start
