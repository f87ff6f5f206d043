"""What needs someone's attention. A text stays the same while its cause does.

What the service knows of a site just now. Threads replace its fields whole.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from interrow.durations import DAY_SECONDS
from interrow.errors import InputError, format_count
from interrow.service.health import LoggerHealth, silence_timeout_s
from interrow.service.results import day_to_date, format_local_time, unix_to_day
from interrow.site.file import Site


class Alert(NamedTuple):
    kind: str
    text: str
    logger: str | None = None


@dataclass
class SiteState:
    id: str
    site: Site  # as it was at the start
    summary: dict[str, Any] | None = None
    revision: int = 0  # of the results
    model_error: str = ""  # of the models
    days_waiting: int = 0
    open_pages: int = 0  # pages that are open on it
    loggers: list[LoggerHealth] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)


def create_site_states(sites: Sequence[Site]) -> dict[str, SiteState]:
    """Only a site without loggers can lack an id, and it gets one from its place in the call."""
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


FORMAT = 1
_SENSORS_NAMED = 6


def _of_logger(health: LoggerHealth, utc_offset: float) -> Iterator[tuple[str, str]]:
    if health.state == "silent":
        last = health.last_heard
        since = f"has been silent since {format_local_time(last, utc_offset)}" if last else None
        yield "silent", f"{since or 'has not been heard'}. Check its power and network."
    if health.battery_is_low:
        yield "battery", "has a low battery."
    if health.clock_is_wrong:
        yield "clock", "has a clock that is wrong or not set. The host is setting it."
    if health.failing:
        names = [f"{name} ({why})" for name, why in sorted(health.failing.items())]
        more = ", ..." * (len(names) > _SENSORS_NAMED)
        yield "sensors", f"has failing sensors: {', '.join(names[:_SENSORS_NAMED])}{more}."
    if health.dropped:
        yield "dropped", f"has dropped {format_count(health.dropped, 'record')} for lack of room."
    if health.flash_errors:
        yield "flash", "has had flash errors since it started."


def _of_results(site: SiteState, now: float) -> Iterator[Alert]:
    if site.model_error:
        yield Alert("models", site.model_error)
    if not (summary := site.summary):
        return
    skipped = summary["models_skipped"]
    if not site.model_error and (lack := skipped.get("pivot") or skipped.get("irrigation")):
        yield Alert("models", f"No irrigation decision. {lack}")
    if now - summary["time"] > max(
        map(silence_timeout_s, site.site.logger), default=2 * DAY_SECONDS
    ):
        yield Alert("outdated", f"The results are old: their data end at {summary['until']}.")
    yesterday = str(day_to_date(unix_to_day(now, summary["utc_offset"]) - 1))
    if (answer := summary["irrigation"]) and answer["irrigate"] and answer["date"] >= yesterday:
        yield Alert("irrigate", f"{answer['headline']}{' (so far)' * (not answer['final'])}.")


def collect_alerts(site: SiteState, store_error: str, now: float) -> list[Alert]:
    alerts = list(_of_results(site, now))
    if store_error:
        text = f"The store cannot be written: {store_error}. Loggers keep their records meanwhile."
        alerts.insert(0, Alert("store", f"{text} Free some space on the disk."))
    return alerts + [
        Alert(kind, f"Logger {health.logger} {text}", health.logger)
        for health in site.loggers
        for kind, text in _of_logger(health, site.site.site.utc_offset)
    ]
