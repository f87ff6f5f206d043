"""The page's scripts and styles.

Each one's URL contains a digest of its content, so a browser may cache it for good.
"""

import gzip
import hashlib
from functools import cache
from typing import NamedTuple

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from interrow.reports.templates import read_plotly_js
from interrow.service.web.templates import template_source

# The files that are joined to make each asset. Plotly's script comes from its own package.
_PARTS = {
    "live.css": ("style.css", "zone_map.css", "live.css"),
    "live.js": ("plots.js", "zone_map.js", "live.js"),
    "plotly.js": (),
}


class Asset(NamedTuple):
    """A script or style sheet, ready to be served."""

    url: str
    gzipped: bytes


@cache
def load_assets() -> dict[str, Asset]:
    """Return the assets by name. They are joined and compressed only once."""
    assets = {}
    for name, parts in _PARTS.items():
        content = ("\n".join(map(template_source, parts)) or read_plotly_js()).encode()
        url = f"/assets/{hashlib.sha256(content).hexdigest()[:12]}/{name}"
        assets[name] = Asset(url, gzip.compress(content, 4))
    return assets


def serve_asset(request: Request) -> Response:
    """Return the requested asset, compressed if the browser accepts gzip."""
    name = request.path_params["name"]
    if name not in load_assets():
        raise HTTPException(404, "There is no such file.")
    content, headers = load_assets()[name].gzipped, {"Vary": "Accept-Encoding"}
    headers["Cache-Control"] = "private, max-age=31536000, immutable"
    if "gzip" in request.headers.get("accept-encoding", ""):
        headers["Content-Encoding"] = "gzip"
    else:
        content = gzip.decompress(content)
    media_type = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(content, headers=headers, media_type=media_type)
