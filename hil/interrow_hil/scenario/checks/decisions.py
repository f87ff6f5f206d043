"""The logger's published decisions, against the host's on the store."""

import datetime
from collections.abc import Iterator

import numpy as np

from interrow.durations import DAY_SECONDS
from interrow.errors import counted
from interrow.irrigation.decisions import REASONS
from interrow.protocol import Decision
from interrow_core.irrigation import IRRIGATE
from interrow_hil.scenario.checks.verdict import Failure, Verdict
from interrow_hil.scenario.evidence import Evidence, touches
from interrow_hil.scenario.expected_decisions import Ruling, close_of, host_rulings, published

_CHANCES = 3  # deliveries of later records, by which a decision must have come too


def _differences(decision: Decision, host: Ruling) -> Iterator[str]:
    reasons, depths = np.array(list(decision.reasons), int), np.array(decision.zone_depths)
    ages = np.frombuffer(bytes.fromhex(decision.ages), np.uint8)
    differs = (reasons != host.reasons) | (ages != host.ages)
    differs |= ~np.isclose(depths, host.depths, equal_nan=True)
    for zone in np.flatnonzero(differs & host.is_firm):
        ours, theirs = (
            f"{REASONS[int(reason[zone])]} ({depth[zone]:g} mm, {age[zone]:.0f} days old)"
            for reason, depth, age in ((reasons, depths, ages), host[:3])
        )
        yield f"on {decision.date}, zone {zone} is {ours}, but the host finds {theirs}"


def _is_owed(evidence: Evidence, date: datetime.date) -> bool:
    """Whether the link was up for long enough, while that was the last day closed."""
    first = close_of(evidence, date) + evidence.stage.plan.logger.interval + evidence.lag
    last = first + DAY_SECONDS - 2 * evidence.stage.plan.logger.interval - evidence.lag
    if touches(evidence.clock_trouble, np.array([first]), np.array([last]))[0]:
        return False
    times = {it.delivered for it in evidence.records if it.ended > first}
    return len({time // 600 for time in times if time and time < last}) >= _CHANCES


def host_decides_alike(evidence: Evidence) -> Verdict:
    rulings, messages = host_rulings(evidence), published(evidence)
    failures = [
        Failure(it.time, "a decision was not retained")
        for it in evidence.seen.decisions
        if not it.retained
    ]
    for time, decision in messages:
        if decision.date in rulings:
            failures += [Failure(time, it) for it in _differences(decision, rulings[decision.date])]
        elif rulings and decision.date < min(rulings) and decision.undecided < 1:
            failures.append(Failure(time, f"{decision.date} was decided with no records"))
    dates = {decision.date for _, decision in messages}
    for date in rulings.keys() - dates:
        if _is_owed(evidence, date):
            failures.append(Failure(close_of(evidence, date), f"{date} has no decision published"))
    days = [rulings[date] for date in dates & rulings.keys()]
    judged = sum(int(it.is_firm.sum()) for it in days)
    dry = sum(int((it.is_firm & (it.reasons == IRRIGATE)).sum()) for it in days)
    excused = sum(len(it.is_firm) for it in days) - judged
    return Verdict(
        "The logger publishes the host's decisions",
        judged,
        f"{counted(judged, 'zone-day')}, {dry} to irrigate; {excused} not comparable",
        failures,
    )
