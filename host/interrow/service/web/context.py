"""What the page and the API draw on, and how they read a request."""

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
    sites: Mapping[str, SiteState]
    store: Path
    receiver: Receiver
    host_client: HostClient
    monitor: Monitor
    job_queue: JobQueue
    stopping: threading.Event = field(default_factory=threading.Event)

    def status(self) -> dict[str, Any]:
        """Counts are since the start."""
        return {
            "version": __version__,
            "time": round(self.receiver.now()),
            "store_format": FORMAT,
            "store_fault": self.receiver.store_error or None,
            "broker_connected": self.host_client.is_connected,
            "records_stored": self.receiver.counts["stored"],
            "records_repeated": self.receiver.counts["repeated"],
            "refused": self.receiver.refusal_counts(),
            "days_waiting": sum(it.days_waiting for it in self.sites.values()),
        }


def get_service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def requested_site(request: Request) -> SiteState:
    if site := get_service(request).sites.get(request.path_params["site"]):
        return site
    raise HTTPException(404, "There is no such site. /api/v1/sites lists them.")


def _day_named(request: Request, key: str) -> int | None:
    if not (text := request.query_params.get(key)):
        return None
    try:
        return date_to_day(datetime.date.fromisoformat(text))
    except ValueError:
        raise HTTPException(400, f"`{key}` must be a date, such as 2026-07-01.") from None


def requested_days(request: Request, default_days: int | None) -> tuple[int, int]:
    """`from` and `to`, both included. Without `from`: the last `usual` days, or all."""
    first, last = _day_named(request, "from"), _day_named(request, "to")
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
