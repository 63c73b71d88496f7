"""Every route of the web inbox."""

from fastapi import APIRouter

from mailrig_gateway.ui import feed, frame, mailboxes, messages, pages, signing_in

router = APIRouter(include_in_schema=False)
for module in (messages, mailboxes, frame, feed, signing_in, pages):
    router.include_router(module.router)
