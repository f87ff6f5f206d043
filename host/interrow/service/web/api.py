"""The read-only JSON API for the state of the service and its sites.

It is described in docs/reference/web-api.md. The routes that return tables are in `downloads`.
"""

from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from interrow.service.alerts import SiteState
from interrow.service.health import read_latest_readings
from interrow.service.web.context import get_service, requested_site
from interrow.store.database import LoggerName
from interrow.store.snapshot import open_snapshot


def _describe_site(site: SiteState) -> dict[str, Any]:
    return {
        "site": site.id,
        "name": site.site.site.name,
        "results": site.summary,
        "days_waiting": site.days_waiting,
        "alerts": [alert._asdict() for alert in site.alerts],
        "loggers": [health._asdict() for health in site.loggers],
    }


def get_status(request: Request) -> Response:
    """Return the state of the service as a whole."""
    return JSONResponse(get_service(request).status())


def list_sites(request: Request) -> Response:
    """Return every site's latest results, alerts and logger health."""
    return JSONResponse(
        {"sites": [_describe_site(site) for site in get_service(request).sites.values()]}
    )


def get_site(request: Request) -> Response:
    """Return one site's latest results, alerts and logger health, with the latest readings."""
    service, state = get_service(request), requested_site(request)
    description = _describe_site(state)
    with open_snapshot(service.store) as database:
        for logger in description["loggers"]:
            name = LoggerName(state.id, logger["logger"])
            latest = read_latest_readings(database, name, service.receiver.now())
            logger["latest"] = latest and {
                "time": latest[0],
                "readings": {reading.name: reading.value for reading in latest[1]},
            }
    return JSONResponse(description)
