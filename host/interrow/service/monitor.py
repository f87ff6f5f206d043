"""Keeps health and alerts up to date, and publishes them with the results."""

import json
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from interrow.errors import InputError
from interrow.mqtt.client import HostClient
from interrow.protocol import site_topic
from interrow.service import alerts, health
from interrow.service.alerts import Alert, SiteState
from interrow.store.database import LoggerName
from interrow.store.receiver import Receiver
from interrow.store.snapshot import open_snapshot

_POLL_S, _AT_LEAST_EVERY_S = 0.1, 5
_REST_PER_WORK = 10  # so that watching a thousand loggers does not slow storing their records


class Monitor:
    def __init__(
        self,
        sites: Mapping[str, SiteState],
        store: Path,
        receiver: Receiver,
        host_client: HostClient,
    ) -> None:
        self._sites, self._store, self._receiver, self._link = sites, store, receiver, host_client
        self._heard: dict[LoggerName, health.LastContact] = {}
        self._published: dict[str, tuple[int, list[Alert]]] = {}
        self._stop = threading.Event()
        self.revision = 0

    def _publish(self, site: SiteState) -> None:
        if self._published.get(site.id) == (said := (site.revision, site.alerts)):
            return
        self._published[site.id] = said
        if summary := site.summary:
            self._link.publish_retained(site_topic(site.id, "results"), json.dumps(summary))
        listed = [it._asdict() for it in site.alerts]
        message = {"format": alerts.FORMAT, "site": site.id, "alerts": listed}
        self._link.publish_retained(site_topic(site.id, "alerts"), json.dumps(message))

    def refresh(self) -> None:
        with suppress(InputError), open_snapshot(self._store) as database:
            self._heard = health.read_last_contacts(database)
        now, unheard = self._receiver.now(), health.LastContact()
        for site in self._sites.values():
            loggers = (
                health.assess_health(it, self._heard.get(LoggerName(site.id, it.id), unheard), now)
                for it in site.site.logger
            )
            site.loggers = sorted(loggers, key=health.urgency_key)
            site.alerts = alerts.collect_alerts(site, self._receiver.store_error, now)
            self._publish(site)
        self.revision += 1

    def _signs_of_change(self) -> object:
        sites = [(it.revision, it.model_error, it.days_waiting) for it in self._sites.values()]
        tick = time.monotonic() // _AT_LEAST_EVERY_S
        return (
            self._receiver.commits,
            self._receiver.store_error,
            self._link.is_connected,
            sites,
            tick,
        )

    def run(self) -> None:
        seen, rest = None, _POLL_S
        while not self._stop.wait(rest):
            began = time.thread_time()
            if seen != (seen := self._signs_of_change()):
                self.refresh()
            rest = max(_POLL_S, _REST_PER_WORK * (time.thread_time() - began))

    def stop(self) -> None:
        self._stop.set()
