"""The three rate windows of `/v1`, counted for each org."""

import time
from typing import Annotated

from fastapi import Depends, HTTPException, Request, Response

from mailrig_core.errors import Unauthorized
from mailrig_gateway.http.context import Call, Gateway, key_in_headers
from mailrig_runtime.jetstream.rates import Allowance, RateLimiter


def limiter_for(gateway: Gateway) -> RateLimiter:
    settings = gateway.settings
    limits = {
        60: settings.v1_requests_per_minute,
        3600: settings.v1_requests_per_hour,
        86_400: settings.v1_requests_per_day,
    }
    return RateLimiter(gateway.commands.runtime.transient, limits)


def rate_headers(request: Request) -> dict[str, str]:
    """None for a request that has no org to be counted against."""
    allowance: Allowance | None = request.scope.get("mailrig.allowance")
    if allowance is None:
        return {}
    return {
        "X-RateLimit-Limit": str(allowance.limit),
        "X-RateLimit-Remaining": str(allowance.remaining),
        "X-RateLimit-Reset": str(allowance.resets_at),
    }


async def _admit(request: Request, response: Response) -> Call:
    if not (api_key := key_in_headers(request)):
        raise Unauthorized("Missing API key: send it as Authorization: Bearer")
    call = await Call.with_key(request, api_key)
    allowance = request.scope["mailrig.allowance"] = await request.app.state.limiter.take(call.org)
    if not allowance.is_granted:
        seconds = max(1, allowance.resets_at - int(time.time()))
        raise HTTPException(429, "Rate limit exceeded", {"Retry-After": str(seconds)})
    response.headers.update(rate_headers(request))
    return call


Limited = Annotated[Call, Depends(_admit)]
