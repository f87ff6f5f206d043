"""The checks on who may see the page, and the headers that limit what a browser may do with it."""

import base64
from collections.abc import Callable
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from interrow.auth.accounts import Accounts
from interrow.mqtt.addresses import is_loopback

_SHARED_POLICY = (
    "default-src 'none'; style-src 'self' 'unsafe-inline'; img-src data: blob:; "
    "base-uri 'none'; frame-ancestors 'none'; form-action 'self'"
)
# The Content Security Policy of a report, which is one file with its scripts inside it.
REPORT_CSP = f"{_SHARED_POLICY}; script-src 'unsafe-inline'"
_HEADERS = {
    "Content-Security-Policy": f"{_SHARED_POLICY}; script-src 'self'; connect-src 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def _parse_basic_auth(header: str) -> tuple[str, str]:
    """Return the name and password in an Authorization header, or empty ones if it is invalid."""
    scheme, _, encoded = header.partition(" ")
    try:
        text = base64.b64decode(encoded, validate=True).decode()
    except ValueError:
        text = ""
    name, _, password = (text if scheme.lower() == "basic" else "").partition(":")
    return name, password


def _is_local(host: str) -> bool:
    try:
        return is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        return False


class SecurityMiddleware:
    """Middleware that checks every request, and adds security headers to every response.

    With accounts, a request needs a person's name and password. Without them, it must be addressed
    to localhost.
    """

    def __init__(
        self, app: ASGIApp, accounts: Accounts | None, on_refusal: Callable[[str], None]
    ) -> None:
        self._app, self._accounts, self._on_refusal = app, accounts, on_refusal

    def _refusal(self, headers: Headers) -> Response | None:
        """Return the response that refuses a request, or None if the request is allowed."""
        if not self._accounts:
            # Without this check, any web site could read the page by pointing its own name at
            # loopback (DNS rebinding).
            if _is_local(headers.get("host", "localhost")):
                return None
            self._on_refusal("page")
            return PlainTextResponse(
                "Without --credentials, the page is served only at localhost.", 403
            )
        if authorization := headers.get("authorization"):
            if self._accounts.authenticate_person(*_parse_basic_auth(authorization)):
                return None
            self._on_refusal("page")
        challenge = {"WWW-Authenticate": 'Basic realm="interrow", charset="UTF-8"'}
        return PlainTextResponse("Give a name and password.", 401, challenge)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._refusal(Headers(scope=scope)) or self._app
        await app(scope, receive, send_with_headers)
