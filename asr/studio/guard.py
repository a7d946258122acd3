"""Keeps other sites and other machines away from the recordings."""

import ipaddress
import secrets
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

UPLOAD_BYTES = 32 << 20
COOKIE = "asr_studio_token"
HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    """Without a token, only loopback names are served: a site can point its own name at this machine."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        request = HTTPConnection(scope)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in HEADERS.items():
                    headers.setdefault(name, value)
                if self._is_token(request.query_params.get("token")):
                    headers.append("Set-Cookie", f"{COOKIE}={self._token}; Path=/; HttpOnly; SameSite=Strict")
            await send(message)

        refusal = self._stranger(request) or _other_site(request) or _oversize(request)
        if refusal and scope["type"] == "websocket":
            return await send({"type": "websocket.close", "code": 1008})
        return await (refusal or self._app)(scope, receive, send_with_headers)

    def _stranger(self, request: HTTPConnection) -> PlainTextResponse | None:
        if self._token is None:
            allowed = _is_loopback(request.headers.get("host", ""))
        else:
            offered = request.query_params.get("token"), request.cookies.get(COOKIE)
            allowed = any(map(self._is_token, offered))
        return None if allowed else PlainTextResponse("Open the address that `asr studio` printed.", 403)

    def _is_token(self, given: str | None) -> bool:
        return bool(given and self._token and secrets.compare_digest(given.encode(), self._token.encode()))


def _is_loopback(host: str) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False


def _other_site(request: HTTPConnection) -> PlainTextResponse | None:
    headers = request.headers
    own_origin = "origin" not in headers or headers["origin"].partition("://")[2] == headers.get("host")
    # Images and audio are fetched with no Origin. Only the page itself may be linked to.
    fetched_by = headers.get("sec-fetch-site", "none")
    own_fetch = fetched_by in ("same-origin", "none") or request.scope["path"] == "/"
    return None if own_origin and own_fetch else PlainTextResponse("Other sites may not use the studio.", 403)


def _oversize(request: HTTPConnection) -> PlainTextResponse | None:
    if "transfer-encoding" in request.headers:
        return PlainTextResponse("An upload must state its length.", 411)
    if int(request.headers.get("content-length", 0)) > UPLOAD_BYTES:
        return PlainTextResponse(f"The file is larger than the limit of {UPLOAD_BYTES >> 20} MB.", 413)
    return None
