"""The read-only JSON API."""

from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from interrow.service.alerts import SiteState
from interrow.service.health import read_latest_readings
from interrow.service.web.context import get_service, requested_site
from interrow.store.database import LoggerName
from interrow.store.snapshot import open_snapshot


def _described(site: SiteState) -> dict[str, Any]:
    return {
        "site": site.id,
        "name": site.site.site.name,
        "results": site.summary,
        "days_waiting": site.days_waiting,
        "alerts": [it._asdict() for it in site.alerts],
        "loggers": [it._asdict() for it in site.loggers],
    }


def get_status(request: Request) -> Response:
    return JSONResponse(get_service(request).status())


def list_sites(request: Request) -> Response:
    return JSONResponse({"sites": [_described(it) for it in get_service(request).sites.values()]})


def get_site(request: Request) -> Response:
    service, state = get_service(request), requested_site(request)
    described = _described(state)
    with open_snapshot(service.store) as database:
        for it in described["loggers"]:
            name = LoggerName(state.id, it["logger"])
            found = read_latest_readings(database, name, service.receiver.now())
            it["latest"] = found and {
                "time": found[0],
                "readings": {reading.name: reading.value for reading in found[1]},
            }
    return JSONResponse(described)
