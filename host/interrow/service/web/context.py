"""What the page and the API draw on, and how they read a request."""

import datetime
import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import Request

from interrow.mqtt.client import Link
from interrow.service.alerts import SiteState
from interrow.service.job_queue import Scheduler
from interrow.service.monitor import Monitor
from interrow.service.results import day_of
from interrow.store.formats import FORMAT
from interrow.store.receiver import Receiver
from interrow.version import __version__


@dataclass(frozen=True)
class Service:
    sites: Mapping[str, SiteState]
    store: Path
    receiver: Receiver
    link: Link
    monitor: Monitor
    scheduler: Scheduler
    stopping: threading.Event = field(default_factory=threading.Event)

    def status(self) -> dict[str, Any]:
        """Counts are since the start."""
        return {
            "version": __version__,
            "time": round(self.receiver.now()),
            "store_format": FORMAT,
            "store_fault": self.receiver.fault or None,
            "broker_connected": self.link.is_up,
            "records_stored": self.receiver.counts["stored"],
            "records_repeated": self.receiver.counts["repeated"],
            "refused": self.receiver.refusals(),
            "days_waiting": sum(it.days_waiting for it in self.sites.values()),
        }


def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


def site_of(request: Request) -> SiteState:
    if site := service_of(request).sites.get(request.path_params["site"]):
        return site
    raise HTTPException(404, "There is no such site. /api/v1/sites lists them.")


def _day_named(request: Request, key: str) -> int | None:
    if not (text := request.query_params.get(key)):
        return None
    try:
        return day_of(datetime.date.fromisoformat(text))
    except ValueError:
        raise HTTPException(400, f"`{key}` must be a date, such as 2026-07-01.") from None


def days_asked(request: Request, usual: int | None) -> tuple[int, int]:
    """`from` and `to`, both included. Without `from`: the last `usual` days, or all."""
    first, last = _day_named(request, "from"), _day_named(request, "to")
    if last is None:
        summary = site_of(request).summary
        latest = datetime.date.fromisoformat(summary["so_far"]["date"]) if summary else None
        last = day_of(latest if latest and usual else datetime.date.max)
        last = last if first is None else max(first, last)
        usual = usual if latest else None
    if first is None:
        first = last - usual + 1 if usual else day_of(datetime.date.min)
    if first > last:
        raise HTTPException(400, "`from` must not be after `to`.")
    return first, last
