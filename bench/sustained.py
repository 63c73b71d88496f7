"""A minute of mail as fast as it is taken, and what that does to memory."""

import itertools
import time
from collections.abc import AsyncIterator, Sequence

from bench.compare import Row
from bench.load import send_all
from bench.messages import Messages
from bench.targets import Target

_SECONDS = 60
_MOST = 300_000
_MEASURES = (
    f"messages a second for {_SECONDS} s, until listed",
    "the same, until stored for good and searchable",
    "MB resident after that",
)


async def _measure(target: Target, messages: Messages) -> tuple[float, float, float]:
    address, began = await target.new_address(), time.perf_counter()
    addresses = itertools.takewhile(
        lambda _: time.perf_counter() - began < _SECONDS, itertools.repeat(address, _MOST)
    )
    sent = await send_all(target, messages, addresses)
    await target.wait_until_listed(address, sent)
    listed = time.perf_counter() - began
    await target.wait_until_settled()
    figures = sent / listed, sent / (time.perf_counter() - began), target.memory() / 1e6
    await target.come_to_rest()
    return figures


async def sustained(targets: Sequence[Target], messages: Messages) -> AsyncIterator[Row]:
    figures = [await _measure(target, messages) for target in targets]
    for index, name in enumerate(_MEASURES):
        yield name, [own[index] for own in figures]
