"""Keeping loggers' health and sites' alerts up to date, and publishing alerts and results."""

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

_POLL_S, _MAX_REFRESH_INTERVAL_S = 0.1, 5
# The monitor rests this many times as long as it works, so that watching a thousand loggers does
# not slow the storing of their records.
_REST_TO_WORK_RATIO = 10


class Monitor:
    """The loop that watches the loggers and sites. Its `revision` rises at every refresh."""

    def __init__(
        self,
        sites: Mapping[str, SiteState],
        store: Path,
        receiver: Receiver,
        host_client: HostClient,
    ) -> None:
        self._sites, self._store, self._receiver, self._host_client = (
            sites,
            store,
            receiver,
            host_client,
        )
        self._contacts: dict[LoggerName, health.LastContact] = {}
        self._published: dict[str, tuple[int, list[Alert]]] = {}
        self._stop = threading.Event()
        self.revision = 0

    def _publish(self, site: SiteState) -> None:
        """Publish a site's results and alerts, if either has changed."""
        if self._published.get(site.id) == (current := (site.revision, site.alerts)):
            return
        self._published[site.id] = current
        if summary := site.summary:
            self._host_client.publish_retained(site_topic(site.id, "results"), json.dumps(summary))
        entries = [alert._asdict() for alert in site.alerts]
        message = {"format": alerts.FORMAT, "site": site.id, "alerts": entries}
        self._host_client.publish_retained(site_topic(site.id, "alerts"), json.dumps(message))

    def refresh(self) -> None:
        """Update every site's logger health and alerts, and publish what has changed."""
        with suppress(InputError), open_snapshot(self._store) as database:
            self._contacts = health.read_last_contacts(database)
        now, no_contact = self._receiver.now(), health.LastContact()
        for site in self._sites.values():
            loggers = (
                health.assess_health(
                    logger, self._contacts.get(LoggerName(site.id, logger.id), no_contact), now
                )
                for logger in site.site.logger
            )
            site.loggers = sorted(loggers, key=health.urgency_key)
            site.alerts = alerts.collect_alerts(site, self._receiver.store_error, now)
            self._publish(site)
        self.revision += 1

    def _change_key(self) -> object:
        """Return a value that changes whenever a refresh is needed."""
        sites = [
            (site.revision, site.model_error, site.days_waiting) for site in self._sites.values()
        ]
        tick = time.monotonic() // _MAX_REFRESH_INTERVAL_S
        return (
            self._receiver.commits,
            self._receiver.store_error,
            self._host_client.is_connected,
            sites,
            tick,
        )

    def run(self) -> None:
        """Refresh after each change, and every few seconds anyway, until `stop` is called."""
        key, rest_s = None, _POLL_S
        while not self._stop.wait(rest_s):
            started = time.thread_time()
            if key != (key := self._change_key()):
                self.refresh()
            rest_s = max(_POLL_S, _REST_TO_WORK_RATIO * (time.thread_time() - started))

    def stop(self) -> None:
        """Make `run` return."""
        self._stop.set()
