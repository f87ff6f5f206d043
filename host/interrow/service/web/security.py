"""Who may see the page, and what a browser may do with it."""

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
REPORT_CSP = f"{_SHARED_POLICY}; script-src 'unsafe-inline'"
_HEADERS = {
    "Content-Security-Policy": f"{_SHARED_POLICY}; script-src 'self'; connect-src 'self'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


def _login(header: str) -> tuple[str, str]:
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
    def __init__(
        self, app: ASGIApp, accounts: Accounts | None, on_refusal: Callable[[str], None]
    ) -> None:
        self._app, self._accounts, self._refused = app, accounts, on_refusal

    def _objection(self, headers: Headers) -> Response | None:
        if not self._accounts:
            # Or any web site could read this one, by pointing a name of its own at loopback.
            if _is_local(headers.get("host", "localhost")):
                return None
            self._refused("page")
            return PlainTextResponse("Without --credentials, ask for localhost alone.", 403)
        if given := headers.get("authorization"):
            if self._accounts.authenticate_person(*_login(given)):
                return None
            self._refused("page")
        challenge = {"WWW-Authenticate": 'Basic realm="interrow", charset="UTF-8"'}
        return PlainTextResponse("Give a name and password.", 401, challenge)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        app = self._objection(Headers(scope=scope)) or self._app
        await app(scope, receive, send_with_headers)
