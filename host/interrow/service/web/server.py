"""The service's routes, and the web server that serves them from a thread of its own."""

import errno
import logging
import socket
import sqlite3
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, PlainTextResponse, Response
from starlette.routing import Route

from interrow.auth.accounts import Accounts
from interrow.errors import InputError
from interrow.service.web import api, assets, downloads, pages
from interrow.service.web.context import Service
from interrow.service.web.security import SecurityMiddleware

DEFAULT_PORT = 8080
MAX_CONNECTIONS = 200
ROUTES = [
    Route("/", pages.home_page),
    Route("/live/events", pages.stream_events),
    Route("/live/health", pages.health_fragment),
    Route("/assets/{digest}/{name}", assets.serve_asset),
    Route("/sites/{site}", pages.site_page),
    Route("/sites/{site}/live/events", pages.stream_events),
    Route("/sites/{site}/live/health", pages.health_fragment),
    Route("/sites/{site}/live/results", pages.results_fragment),
    Route("/sites/{site}/report.html", downloads.download_report),
    Route("/sites/{site}/{name}", downloads.download_file),
    Route("/api/v1/status", api.get_status),
    Route("/api/v1/sites", api.list_sites),
    Route("/api/v1/sites/{site}", api.get_site),
    Route("/api/v1/sites/{site}/{table}", downloads.table_as_json),
]


def _error_response(request: Request, error: Exception) -> Response:
    """Return an error as JSON for the API, and as plain text for any other path."""
    http_error = error if isinstance(error, HTTPException) else HTTPException(503, str(error))
    if request.url.path.startswith("/api/"):
        return JSONResponse(
            {"error": http_error.detail}, http_error.status_code, http_error.headers
        )
    return PlainTextResponse(http_error.detail, http_error.status_code, http_error.headers)


def bind_socket(host: str, port: int | None) -> socket.socket:
    """Return a listening socket for the page.

    If `port` is None, the default port is used, or any free port if that one is taken.
    """
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, DEFAULT_PORT if port is None else port), family=family)
    except (OSError, UnicodeError) as error:
        code = getattr(error, "errno", None)
        if code not in (errno.EADDRINUSE, errno.EACCES):
            raise InputError(f'--listen "{host}" is not an address of this machine.') from None
        if port is None:
            return bind_socket(host, 0)
        raise InputError(f"Port {port} is taken or not allowed. Choose another --port.") from None


@contextmanager
def serve_pages(
    service: Service, listener: socket.socket, accounts: Accounts | None, tls: ssl.SSLContext | None
) -> Iterator[threading.Thread]:
    """Serve the page and the API on a listening socket, and yield the server's thread."""
    handlers = dict.fromkeys((HTTPException, InputError, sqlite3.Error), _error_response)
    app = Starlette(routes=ROUTES, exception_handlers=handlers)
    app.state.service = service
    config = uvicorn.Config(
        SecurityMiddleware(
            GZipMiddleware(app, compresslevel=2), accounts, service.receiver.count_refusal
        ),
        http="h11",
        ws="none",
        loop="asyncio",
        lifespan="off",
        log_config=None,
        log_level=logging.ERROR,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        limit_concurrency=MAX_CONNECTIONS,
        timeout_graceful_shutdown=2,
    )
    config.load()
    config.ssl = tls
    server = uvicorn.Server(config)
    assets.load_assets()
    thread = threading.Thread(target=server.run, args=([listener],), name="pages", daemon=True)
    thread.start()
    try:
        yield thread
    finally:
        service.stopping.set()
        server.should_exit = True
        thread.join(10)
