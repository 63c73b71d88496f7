"""Serves what signed links point to: always as a download, never as a page."""

from fastapi import APIRouter, Request, Response

from mailrig_gateway.http.context import gateway_of

router = APIRouter(include_in_schema=False)


@router.api_route("/downloads/{org}/{email_id}/{part}", methods=["GET", "HEAD"])
async def download(
    request: Request, org: str, email_id: str, part: str, expires: str = "", signature: str = ""
) -> Response:
    gateway = gateway_of(request)
    gateway.links.check(org, email_id, part, expires, signature)
    await gateway.queries.view.catch_up()
    email = await gateway.queries.emails.get(org, email_id)
    headers = {
        "Content-Disposition": f'attachment; filename="{email.id}.eml"',
        "Content-Type": "message/rfc822",
        "X-Content-Type-Options": "nosniff",
    }
    return Response(await gateway.queries.reader.raw(email), headers=headers)
