"""Beginning, describing and ending a browser's session.

None of this checks the org's standing: a suspended org and an ended trial sign in to read why.
"""

from contextlib import suppress
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import RedirectResponse

from mailrig_contracts import ids
from mailrig_contracts.events.orgs import Plan
from mailrig_core.errors import Unauthorized
from mailrig_core.keys.passes import Passes
from mailrig_core.orgs.commands import Org
from mailrig_gateway.http.bodies import read_json
from mailrig_gateway.http.context import Gateway, gateway_of, open_org
from mailrig_gateway.http.schemas import Body, iso_or_none
from mailrig_gateway.native.instance import Smtp
from mailrig_runtime.errors import Unavailable

router = APIRouter()
Standing = Literal["good", "suspended", "trial-ended"]
_OTHER_NAME = {"localhost": "127.0.0.1", "127.0.0.1": "localhost"}


class SignIn(Body):
    api_key: str


class Session(Body):
    key_id: str | None
    """None where nobody is signed in, and the instance is open."""
    org: str
    name: str
    plan: Plan
    standing: Standing
    suspension: str | None
    trial_ends_at: str | None
    checkout_url: str | None
    domain: str
    smtp: Smtp
    catch_all: str | None
    has_spam_scores: bool
    has_route_out: bool


class OtherName(Body):
    is_in_use: bool


@router.get("/login")
async def sign_in_by_link(request: Request, token: str = "") -> Response:
    """The page words the refusal, as only it can tell whether the browser is signed in already.

    A same-site cookie does not come with a link that was followed from another site.
    """
    gateway = gateway_of(request)
    digest = await _spend(gateway, token)
    place = "/?link=spent" if token and not digest else "/"
    response = RedirectResponse(place, 303, {"Cache-Control": "no-store", "Referrer-Policy": "no-referrer"})
    if digest:
        await _begin(request, response, digest)
    return response


@router.post("/ui/session")
async def sign_in(request: Request, response: Response) -> Session:
    gateway = gateway_of(request)
    gateway.sessions.check_origin(request)
    digest = ids.key_digest((await read_json(request, SignIn)).api_key.strip())
    key = await gateway.queries.keys.authenticate(digest)
    session = await _describe(request, key.org, key.id)
    await _begin(request, response, digest)
    return session


@router.get("/ui/session")
async def get_session(request: Request, response: Response) -> Session | None:
    """Null when nobody is signed in, which is no error."""
    gateway = gateway_of(request)
    response.headers["Cache-Control"] = "no-store"
    if digest := gateway.sessions.key_digest(request):
        with suppress(Unauthorized):
            key = await gateway.queries.keys.authenticate(digest)
            return await _describe(request, key.org, key.id)
        gateway.sessions.end(request, response)
    return await _describe(request, await open_org(request), None) if gateway.settings.open else None


@router.delete("/ui/session", status_code=204)
async def sign_out(request: Request, response: Response) -> None:
    sessions = gateway_of(request).sessions
    sessions.check_origin(request)
    sessions.end(request, response)


@router.get("/ui/session/other-name")
async def get_other_name(request: Request) -> OtherName:
    """Whether anyone has signed in under this machine's other name, so that the page should look there."""
    other = _OTHER_NAME.get(request.url.hostname or "")
    transient = gateway_of(request).commands.runtime.transient
    with suppress(Unavailable):
        return OtherName(is_in_use=bool(other and await transient.get(f"signed-in-at.{other}")))
    return OtherName(is_in_use=False)


async def _begin(request: Request, response: Response, digest: str) -> None:
    gateway = gateway_of(request)
    gateway.sessions.begin(request, response, digest)
    if (name := request.url.hostname) in _OTHER_NAME:
        with suppress(Unavailable):
            await gateway.commands.runtime.transient.put(f"signed-in-at.{name}", b"yes")


async def _spend(gateway: Gateway, token: str) -> str | None:
    """The digest of the link's key, for the first caller alone on any replica."""
    settings = gateway.settings
    if link := Passes(settings.require("secret_key"), "sign-in-link", settings.old_secret_keys).read(token):
        with suppress(Unauthorized):
            await gateway.queries.keys.authenticate(link.key_digest)
            if await gateway.commands.runtime.transient.swap(f"sign-in-link.{link.nonce}", 0, b"spent"):
                return link.key_digest
    return None


async def _describe(request: Request, org_id: str, key_id: str | None) -> Session:
    gateway = gateway_of(request)
    org, settings = await gateway.queries.org(org_id), gateway.settings
    return Session(
        key_id=key_id,
        org=org.id,
        name=org.name,
        plan=org.plan,
        standing=_standing(org),
        suspension=org.suspension,
        trial_ends_at=iso_or_none(org.trial_ends_at),
        checkout_url=settings.checkout_url,
        domain=settings.domain,
        smtp=Smtp.for_client_of(request),
        catch_all=settings.catch_all
        if await gateway.commands.catch_alls.gets_anonymous_mail(org.id)
        else None,
        has_spam_scores=bool(settings.spamd_url),
        has_route_out=bool(settings.relay_url or settings.direct_delivery),
    )


def _standing(org: Org) -> Standing:
    if org.suspension is not None:
        return "suspended"
    return "trial-ended" if org.has_trial_ended else "good"
