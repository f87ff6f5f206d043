"""The state that request handlers share, and the reading of a request's site and dates."""

import datetime
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request

from interrow.mqtt.client import HostClient
from interrow.service.alerts import SiteState
from interrow.service.job_queue import JobQueue
from interrow.service.monitor import Monitor
from interrow.service.results import date_to_day
from interrow.store.formats import FORMAT
from interrow.store.receiver import Receiver
from interrow.version import __version__


@dataclass(frozen=True)
class Service:
    """The parts of the running service that the page and the API draw on."""

    sites: Mapping[str, SiteState]
    store: Path
    receiver: Receiver
    host_client: HostClient
    monitor: Monitor
    job_queue: JobQueue
    stopping: threading.Event = field(default_factory=threading.Event)

    def status(self) -> dict[str, Any]:
        """Return the state of the store and broker, with counts since the service started."""
        return {
            "version": __version__,
            "time": round(self.receiver.now()),
            "store_format": FORMAT,
            "store_fault": self.receiver.store_error or None,
            "broker_connected": self.host_client.is_connected,
            "records_stored": self.receiver.counts["stored"],
            "records_repeated": self.receiver.counts["repeated"],
            "refused": self.receiver.refusal_counts(),
            "days_waiting": sum(site.days_waiting for site in self.sites.values()),
        }


def get_service(request: Request) -> Service:
    """Return the service that a request was made to."""
    service: Service = request.app.state.service
    return service


def requested_site(request: Request) -> SiteState:
    """Return the site that a request's path names, or respond with status 404."""
    if site := get_service(request).sites.get(request.path_params["site"]):
        return site
    raise HTTPException(404, "There is no such site. /api/v1/sites lists them.")


def _day_parameter(request: Request, key: str) -> int | None:
    if not (text := request.query_params.get(key)):
        return None
    try:
        return date_to_day(datetime.date.fromisoformat(text))
    except ValueError:
        raise HTTPException(400, f"`{key}` must be a date, such as 2026-07-01.") from None


def requested_days(request: Request, default_days: int | None) -> tuple[int, int]:
    """Return the numbers of the first and last day that the parameters `from` and `to` ask for.

    Without `from`, the range is `default_days` long, and ends at `to` or else at the site's latest
    day. If `default_days` is None as well, the range starts with the earliest day.
    """
    first, last = _day_parameter(request, "from"), _day_parameter(request, "to")
    if last is None:
        summary = requested_site(request).summary
        latest = datetime.date.fromisoformat(summary["so_far"]["date"]) if summary else None
        last = date_to_day(latest if latest and default_days else datetime.date.max)
        last = last if first is None else max(first, last)
        default_days = default_days if latest else None
    if first is None:
        first = last - default_days + 1 if default_days else date_to_day(datetime.date.min)
    if first > last:
        raise HTTPException(400, "`from` must not be after `to`.")
    return first, last
