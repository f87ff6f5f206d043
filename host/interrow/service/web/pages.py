"""Request handlers for the live pages.

A page listens to a stream of events, which give the revisions of the results and of the loggers'
health. When a revision changes, the page's script fetches that fragment of HTML again.
"""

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
_MAX_LOGGERS_WITH_READINGS = 20  # on one page


def _results_html(service: Service, site: SiteState) -> Markup:
    with open_results(results_path(service.store)) as database:
        fragment = SiteResults(database, site.id).get_file(FRAGMENT_FILE)
    # Both come from templates, which have already escaped their contents.
    return Markup(fragment.decode() if fragment else render("no_results.html"))


def _health_context(service: Service, site: SiteState | None) -> dict[str, Any]:
    """Return the template variables for the health of one site, or of all if `site` is None."""
    now, sites = service.receiver.now(), [site] if site else list(service.sites.values())
    loggers = [(state, health) for state in sites for health in state.loggers]
    loggers.sort(key=lambda pair: urgency_key(pair[1]))
    readings = {}
    if site:
        with open_snapshot(service.store) as database:
            for health in site.loggers[:_MAX_LOGGERS_WITH_READINGS]:
                name = LoggerName(site.id, health.logger)
                readings[health.logger] = read_latest_readings(database, name, now)
    sites.sort(key=lambda state: not state.alerts)
    status = service.status()
    return {"site": site, "sites": sites, "loggers": loggers, "readings": readings, **status} | {
        "assets": load_assets()
    }


def _site_page(service: Service, site: SiteState) -> Response:
    revision = site.revision  # Read this first, so that the page fetches any change meanwhile.
    results, health = _results_html(service, site), _health_context(service, site)
    has_others = len(service.sites) > 1
    page = render("site.html", results=results, revision=revision, has_others=has_others, **health)
    return HTMLResponse(page)


def home_page(request: Request) -> Response:
    """Return the overview of all sites, or the site's own page if there is only one."""
    service = get_service(request)
    if len(service.sites) == 1:
        return _site_page(service, *service.sites.values())
    return HTMLResponse(render("overview.html", **_health_context(service, None)))


def site_page(request: Request) -> Response:
    """Return the page of the requested site."""
    return _site_page(get_service(request), requested_site(request))


def _site_if_any(request: Request) -> SiteState | None:
    return requested_site(request) if "site" in request.path_params else None


def results_fragment(request: Request) -> Response:
    """Return the part of a site's page that shows its results."""
    return HTMLResponse(_results_html(get_service(request), requested_site(request)))


def health_fragment(request: Request) -> Response:
    """Return the parts of a page that show alerts, loggers' health and the service's counts."""
    health = _health_context(get_service(request), _site_if_any(request))
    return HTMLResponse(render("health_parts.html", **health))


async def stream_events(request: Request) -> Response:
    """Return a stream of server-sent events, with one whenever a revision changes."""
    service, site = get_service(request), _site_if_any(request)

    async def revisions() -> AsyncIterator[str]:
        last_sent = None
        if site:
            site.open_pages += 1
        try:
            while not service.stopping.is_set():
                current = {
                    "health": service.monitor.revision,
                    "results": site.revision if site else 0,
                }
                if current != last_sent:
                    last_sent = current
                    yield f"data: {json.dumps(current)}\n\n"
                await asyncio.sleep(_POLL_S)
        finally:
            if site:
                site.open_pages -= 1

    return StreamingResponse(revisions(), media_type="text/event-stream")
