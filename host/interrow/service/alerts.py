"""The current state of each served site, and the alerts that follow from it.

An alert's text stays the same for as long as its cause does, so that it is published only once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from interrow.durations import DAY_SECONDS
from interrow.errors import InputError, format_count
from interrow.service.health import LoggerHealth, silence_timeout_s
from interrow.service.results import day_to_date, format_local_time, unix_to_day
from interrow.site.file import Site

FORMAT = 1  # The format number of the alerts message.
_MAX_SENSORS_NAMED = 6


class Alert(NamedTuple):
    """Something that needs attention. docs/reference/web-api.md lists the kinds."""

    kind: str
    text: str
    logger: str | None = None


@dataclass
class SiteState:
    """What the service knows of one site at this moment.

    Several threads share it, so each field is replaced whole and never changed in place.
    """

    id: str
    site: Site  # The site file as it was when the service started.
    summary: dict[str, Any] | None = None
    revision: int = 0  # Rises whenever the results change.
    model_error: str = ""
    days_waiting: int = 0  # The number of days that still have to be computed.
    open_pages: int = 0  # The number of browser pages that show this site.
    loggers: list[LoggerHealth] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)


def create_site_states(sites: Sequence[Site]) -> dict[str, SiteState]:
    """Return a new state for each site, by site id.

    A site with no id, which only one without loggers can be, is named for its position in the list.
    """
    states: dict[str, SiteState] = {}
    for number, site in enumerate(sites, 1):
        name = site.site.id or f"site-{number}"
        if other := states.get(name):
            raise InputError(
                f'{site.path}: has the site.id "{name}", as {other.site.path} does. '
                "Give each its own, or list all the loggers in one file."
            )
        states[name] = SiteState(name, site)
    return states


def _logger_alerts(health: LoggerHealth, utc_offset: float) -> Iterator[tuple[str, str]]:
    """Yield the kind of each alert about a logger, and the text to follow the logger's name."""
    if health.state == "silent":
        last_heard = health.last_heard
        since = (
            f"has been silent since {format_local_time(last_heard, utc_offset)}"
            if last_heard
            else None
        )
        yield "silent", f"{since or 'has not been heard'}. Check its power and network."
    if health.battery_is_low:
        yield "battery", "has a low battery."
    if health.clock_is_wrong:
        yield "clock", "has a clock that is wrong or not set. The host is setting it."
    if health.failing:
        names = [f"{name} ({reason})" for name, reason in sorted(health.failing.items())]
        ellipsis = ", ..." * (len(names) > _MAX_SENSORS_NAMED)
        yield "sensors", f"has failing sensors: {', '.join(names[:_MAX_SENSORS_NAMED])}{ellipsis}."
    if health.dropped:
        yield "dropped", f"has dropped {format_count(health.dropped, 'record')} for lack of room."
    if health.flash_errors:
        yield "flash", "has had flash errors since it started."


def _result_alerts(site: SiteState, now: float) -> Iterator[Alert]:
    if site.model_error:
        yield Alert("models", site.model_error)
    if not (summary := site.summary):
        return
    skipped = summary["models_skipped"]
    if not site.model_error and (reason := skipped.get("pivot") or skipped.get("irrigation")):
        yield Alert("models", f"No irrigation decision. {reason}")
    if now - summary["time"] > max(
        map(silence_timeout_s, site.site.logger), default=2 * DAY_SECONDS
    ):
        yield Alert("outdated", f"The results are old: their data end at {summary['until']}.")
    yesterday = str(day_to_date(unix_to_day(now, summary["utc_offset"]) - 1))
    if (
        (decision := summary["irrigation"])
        and decision["irrigate"]
        and decision["date"] >= yesterday
    ):
        yield Alert("irrigate", f"{decision['headline']}{' (so far)' * (not decision['final'])}.")


def collect_alerts(site: SiteState, store_error: str, now: float) -> list[Alert]:
    """Return a site's alerts about the store, its results and its loggers, at a Unix time."""
    alerts = list(_result_alerts(site, now))
    if store_error:
        text = f"The store cannot be written: {store_error}. Loggers keep their records meanwhile."
        alerts.insert(0, Alert("store", f"{text} Free some space on the disk."))
    return alerts + [
        Alert(kind, f"Logger {health.logger} {text}", health.logger)
        for health in site.loggers
        for kind, text in _logger_alerts(health, site.site.site.utc_offset)
    ]
