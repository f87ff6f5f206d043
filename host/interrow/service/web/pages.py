"""The pages, the parts of them that are replaced live, and the events that say when."""

import asyncio
import json
from collections.abc import AsyncIterator
from typing import Any

from markupsafe import Markup
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response, StreamingResponse

from interrow.service.alerts import SiteState
from interrow.service.health import read_latest_readings, urgency_key
from interrow.service.results import FRAGMENT_FILE, SiteResults, open_results, results_path
from interrow.service.web.assets import load_assets
from interrow.service.web.context import Service, get_service, requested_site
from interrow.service.web.templates import render
from interrow.store.database import LoggerName
from interrow.store.snapshot import open_snapshot

_POLL_S = 0.05
_MOST_WITH_READINGS = 20  # loggers on one page


def _results(service: Service, site: SiteState) -> Markup:
    with open_results(results_path(service.store)) as database:
        made = SiteResults(database, site.id).get_file(FRAGMENT_FILE)
    return Markup(made.decode() if made else render("no_results.html"))  # both are escaped


def _health(service: Service, site: SiteState | None) -> dict[str, Any]:
    """Of one site, or of all."""
    now, sites = service.receiver.now(), [site] if site else list(service.sites.values())
    loggers = [(it, health) for it in sites for health in it.loggers]
    loggers.sort(key=lambda pair: urgency_key(pair[1]))
    readings = {}
    if site:
        with open_snapshot(service.store) as database:
            for health in site.loggers[:_MOST_WITH_READINGS]:
                name = LoggerName(site.id, health.logger)
                readings[health.logger] = read_latest_readings(database, name, now)
    sites.sort(key=lambda it: not it.alerts)
    status = service.status()
    return {"site": site, "sites": sites, "loggers": loggers, "readings": readings, **status} | {
        "assets": load_assets()
    }


def _site_page(service: Service, site: SiteState) -> Response:
    revision = site.revision  # taken first, so that a change meanwhile is fetched
    results, health = _results(service, site), _health(service, site)
    has_others = len(service.sites) > 1
    page = render("site.html", results=results, revision=revision, has_others=has_others, **health)
    return HTMLResponse(page)


def home_page(request: Request) -> Response:
    service = get_service(request)
    if len(service.sites) == 1:
        return _site_page(service, *service.sites.values())
    return HTMLResponse(render("overview.html", **_health(service, None)))


def site_page(request: Request) -> Response:
    return _site_page(get_service(request), requested_site(request))


def _site_if_any(request: Request) -> SiteState | None:
    return requested_site(request) if "site" in request.path_params else None


def results_fragment(request: Request) -> Response:
    return HTMLResponse(_results(get_service(request), requested_site(request)))


def health_fragment(request: Request) -> Response:
    health = _health(get_service(request), _site_if_any(request))
    return HTMLResponse(render("health_parts.html", **health))


async def stream_events(request: Request) -> Response:
    service, site = get_service(request), _site_if_any(request)

    async def revisions() -> AsyncIterator[str]:
        told = None
        if site:
            site.open_pages += 1
        try:
            while not service.stopping.is_set():
                now = {"health": service.monitor.revision, "results": site.revision if site else 0}
                if now != told:
                    told = now
                    yield f"data: {json.dumps(now)}\n\n"
                await asyncio.sleep(_POLL_S)
        finally:
            if site:
                site.open_pages -= 1

    return StreamingResponse(revisions(), media_type="text/event-stream")
