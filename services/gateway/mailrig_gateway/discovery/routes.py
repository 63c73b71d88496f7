"""`/llms.txt`, the API catalog, the OpenAPI document and Swagger UI."""

from functools import cache
from importlib.resources import files
from string import Template

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, JSONResponse, PlainTextResponse

from mailrig_gateway.discovery.openapi import document
from mailrig_gateway.http.context import Caller, base_url, gateway_of

router = APIRouter(include_in_schema=False)

_CATALOG_TYPE = 'application/linkset+json; profile="https://www.rfc-editor.org/info/rfc9727"'
_ASSETS = {
    "swagger-ui-bundle.js": ("fastapi_swagger.resources", "text/javascript"),
    "swagger-ui.css": ("fastapi_swagger.resources", "text/css"),
    "swagger.js": (__package__, "text/javascript"),
}
_DOCS_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "connect-src 'self'; frame-ancestors 'none'; base-uri 'none'"
)


@cache
def _resource(package: str, name: str) -> str:
    return files(package).joinpath(name).read_text(encoding="utf-8")


@router.get("/llms.txt")
async def llms_txt(request: Request) -> Response:
    template = Template(_resource(__package__, "llms.txt"))
    return PlainTextResponse(
        template.safe_substitute(url=base_url(request), domain=gateway_of(request).settings.domain)
    )


@router.api_route("/.well-known/api-catalog", methods=["GET", "HEAD"])
async def api_catalog(request: Request) -> Response:
    """RFC 9727, as a linkset (RFC 9264)."""
    url = base_url(request)
    own, guide = f"{url}/.well-known/api-catalog", {"href": f"{url}/llms.txt", "type": "text/plain"}
    linkset = [
        {
            "anchor": f"{url}/api",
            "service-desc": [{"href": f"{url}/api/openapi.json", "type": "application/json"}],
            "service-doc": [{"href": f"{url}/api/docs", "type": "text/html"}, guide],
            "status": [{"href": f"{url}/health", "type": "application/json"}],
        },
        {"anchor": f"{url}/mcp", "service-doc": [guide]},
        {"anchor": own, "item": [{"href": f"{url}/api"}, {"href": f"{url}/mcp"}]},
    ]
    headers = {"Link": f'<{own}>; rel="api-catalog"'}
    return JSONResponse({"linkset": linkset}, headers=headers, media_type=_CATALOG_TYPE)


@router.get("/api/openapi.json")
async def openapi(call: Caller) -> Response:
    return JSONResponse(document(call.request.app) | {"servers": [{"url": call.base_url}]})


@router.get("/api/docs")
async def docs(call: Caller) -> Response:
    return HTMLResponse(
        _resource(__package__, "swagger.html"), headers={"Content-Security-Policy": _DOCS_POLICY}
    )


@router.get("/swagger/{name}")
async def swagger_asset(name: str) -> Response:
    if name not in _ASSETS:
        raise HTTPException(404)
    package, media_type = _ASSETS[name]
    return Response(
        _resource(package, name), headers={"Cache-Control": "max-age=3600"}, media_type=media_type
    )
