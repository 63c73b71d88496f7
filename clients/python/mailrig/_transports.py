"""Carries out steps over HTTP. It imports httpx, so it is loaded only when a client is made."""

import ssl
import time
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

import httpx

from mailrig._errors import ApiError, ConfigurationError, MailrigError, UnreachableError
from mailrig._locating import Target
from mailrig._steps import Download, Pause, Request, Step, Steps

__tracebackhide__ = True

R = TypeVar("R")


class Transport:
    def __init__(self, target: Target, timeout: float) -> None:
        self._target, self._timeout = target, timeout
        self._http = httpx.Client(**_options(target, keep_alive=True))

    def run(self, steps: Steps[R]) -> R:
        try:
            step = next(steps)
            while True:
                try:
                    reply = self._take(step)
                except MailrigError as error:
                    step = steps.throw(error)
                else:
                    step = steps.send(reply)
        except StopIteration as stop:
            result: R = stop.value
            return result

    def _take(self, step: Step) -> Any:
        if isinstance(step, Pause):
            return time.sleep(step.seconds)
        try:
            response = self._http.request(**_arguments(step, self._target, self._timeout))
        except (httpx.RequestError, httpx.InvalidURL) as error:
            raise _translated(error) from None
        return _body(step, response)

    def close(self) -> None:
        self._http.close()


class AsyncTransport:
    def __init__(self, target: Target, timeout: float, keep_alive: bool) -> None:
        self._target, self._timeout = target, timeout
        self._http = httpx.AsyncClient(**_options(target, keep_alive))

    async def run(self, steps: Steps[R]) -> R:
        try:
            step = next(steps)
            while True:
                try:
                    reply = await self._take(step)
                except MailrigError as error:
                    step = steps.throw(error)
                else:
                    step = steps.send(reply)
        except StopIteration as stop:
            result: R = stop.value
            return result

    async def _take(self, step: Step) -> Any:
        if isinstance(step, Pause):
            # It comes with httpx, and sleeps under trio as well as asyncio.
            import anyio

            return await anyio.sleep(step.seconds)
        try:
            response = await self._http.request(**_arguments(step, self._target, self._timeout))
        except (httpx.RequestError, httpx.InvalidURL) as error:
            raise _translated(error) from None
        return _body(step, response)

    async def close(self) -> None:
        await self._http.aclose()


@cache
def _certificates() -> ssl.SSLContext:
    """Loaded once: that takes longer than many a test."""
    return httpx.create_ssl_context()


def _options(target: Target, keep_alive: bool) -> dict[str, Any]:
    # Each wait holds a connection, so they are not capped. Idle ones go before the server closes them.
    limits = httpx.Limits(max_keepalive_connections=20 if keep_alive else 0, keepalive_expiry=2)
    # A proxy's loopback is not ours.
    return {"limits": limits, "trust_env": not target.is_loopback, "verify": _certificates()}


def _arguments(step: Request | Download, target: Target, timeout: float) -> dict[str, Any]:
    if isinstance(step, Download):
        return {"method": "GET", "url": step.url, "timeout": timeout}
    return {
        "method": step.method,
        "url": target.url + step.path,
        "params": _given(step.query),
        "headers": _given({"X-API-Key": target.api_key or None, "Idempotency-Key": step.idempotency_key}),
        "json": None if step.json is None else _given(step.json),
        "data": _given(step.form) or None,
        "files": step.file and {"file": step.file},
        "timeout": httpx.Timeout(timeout, read=timeout + (step.query.get("wait") or 0)),
    }


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _translated(error: httpx.RequestError | httpx.InvalidURL) -> MailrigError:
    if isinstance(error, httpx.InvalidURL):
        return ConfigurationError(f"The request has no valid URL: {error}")
    url = error.request.url
    problem = "it did not answer in time" if isinstance(error, httpx.TimeoutException) else str(error)
    where = f"{url.scheme}://{url.netloc.decode()}"
    return UnreachableError(f"Cannot reach mailrig at {where}: {problem.rstrip('.') or 'it hung up'}.")


def _body(step: Request | Download, response: httpx.Response) -> Any:
    if response.is_success and isinstance(step, Download):
        return response.content
    try:
        body = response.json()
    except ValueError:
        body = None
    if not isinstance(body, dict):
        body = {}
    if response.is_success and body:
        return body
    reason = str(body.get("error") or "The reply is not one of mailrig's: check the URL")
    retry_after = response.headers.get("Retry-After", "")
    raise ApiError(response.status_code, reason, float(retry_after) if retry_after.isdecimal() else None)
