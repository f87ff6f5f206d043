"""Scripts and styles, which a browser may keep since each one's address holds its digest."""

import gzip
import hashlib
from functools import cache
from typing import NamedTuple

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response

from interrow.reports.templates import read_plotly_js
from interrow.service.web.templates import template_source

_PARTS = {
    "live.css": ("style.css", "zone_map.css", "live.css"),
    "live.js": ("plots.js", "zone_map.js", "live.js"),
    "plotly.js": (),
}


class Asset(NamedTuple):
    url: str
    gzipped: bytes


@cache
def load_assets() -> dict[str, Asset]:
    found = {}
    for name, parts in _PARTS.items():
        content = ("\n".join(map(template_source, parts)) or read_plotly_js()).encode()
        address = f"/assets/{hashlib.sha256(content).hexdigest()[:12]}/{name}"
        found[name] = Asset(address, gzip.compress(content, 4))
    return found


def serve_asset(request: Request) -> Response:
    name = request.path_params["name"]
    if name not in load_assets():
        raise HTTPException(404, "There is no such file.")
    content, headers = load_assets()[name].gzipped, {"Vary": "Accept-Encoding"}
    headers["Cache-Control"] = "private, max-age=31536000, immutable"
    if "gzip" in request.headers.get("accept-encoding", ""):
        headers["Content-Encoding"] = "gzip"
    else:
        content = gzip.decompress(content)
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return Response(content, headers=headers, media_type=kind)
