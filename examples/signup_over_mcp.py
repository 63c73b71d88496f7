"""Signs up as an agent would, with three calls to mailrig's MCP tools."""

import argparse
import asyncio
import os
import sys
from typing import Any

import httpx2
from mcp import Client
from mcp.client.streamable_http import streamable_http_client


async def call(client: Client, tool: str, **arguments: object) -> Any:
    result = await client.call_tool(tool, arguments)
    if result.is_error:
        raise RuntimeError(f"{tool} failed: {result.content}")
    return result.structured_content


async def sign_up(app_url: str, mailrig_url: str, api_key: str) -> None:
    async with (
        httpx2.AsyncClient(base_url=app_url) as app,
        # Longer than the 30 seconds for which wait_for_message may hold a request.
        httpx2.AsyncClient(headers={"X-API-Key": api_key}, timeout=60) as http,
        Client(streamable_http_client(f"{mailrig_url}/mcp", http_client=http)) as client,
    ):
        created = await call(client, "create_mailbox", label="sign-up over MCP")
        mailbox, email = created["mailbox"], created["address"]
        (await app.post("/signup", data={"email": email})).raise_for_status()

        message = await call(client, "wait_for_message", mailbox=mailbox, subject="Verify")
        (await app.post("/verify", data={"email": email, "code": message["codes"][0]})).raise_for_status()

        welcome = await call(client, "wait_for_message", mailbox=mailbox, after=message["emailId"])
        print(f"{email} is verified. The app says: {welcome['text'].strip()}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("app_url", nargs="?", default="http://127.0.0.1:8000")
    app_url = parser.parse_args().app_url
    api_key = os.environ.get("MAILRIG_API_KEY") or sys.exit("Set MAILRIG_API_KEY: `mailrig up` prints a key.")
    asyncio.run(sign_up(app_url, os.environ.get("MAILRIG_URL", "http://127.0.0.1:8025").rstrip("/"), api_key))
