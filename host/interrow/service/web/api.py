"""The read-only JSON API."""

from typing import Any

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from interrow.service.alerts import SiteState
from interrow.service.health import latest_readings
from interrow.service.web.context import service_of, site_of
from interrow.store.database import LoggerName
from interrow.store.snapshot import opened


def _described(site: SiteState) -> dict[str, Any]:
    return {
        "site": site.id,
        "name": site.site.site.name,
        "results": site.summary,
        "days_waiting": site.days_waiting,
        "alerts": [it._asdict() for it in site.alerts],
        "loggers": [it._asdict() for it in site.loggers],
    }


def status(request: Request) -> Response:
    return JSONResponse(service_of(request).status())


def sites(request: Request) -> Response:
    return JSONResponse({"sites": [_described(it) for it in service_of(request).sites.values()]})


def site(request: Request) -> Response:
    service, state = service_of(request), site_of(request)
    described = _described(state)
    with opened(service.store) as database:
        for it in described["loggers"]:
            name = LoggerName(state.id, it["logger"])
            found = latest_readings(database, name, service.receiver.now())
            it["latest"] = found and {
                "time": found[0],
                "readings": {reading.name: reading.value for reading in found[1]},
            }
    return JSONResponse(described)
