"""The logger's published decisions, against the host's on the store."""

import datetime
from collections.abc import Iterator

import numpy as np

from interrow.durations import DAY_SECONDS
from interrow.errors import format_count
from interrow.irrigation.decisions import REASON_NAMES
from interrow.protocol import Decision
from interrow_core.irrigation import IRRIGATE
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.expected_decisions import (
    ExpectedDecision,
    day_end,
    expected_decisions,
    published_decisions,
)
from interrow_hil.scenario.run_data import RunData, overlaps_any

_CHANCES = 3  # deliveries of later records, by which a decision must have come too


def _differences(decision: Decision, host: ExpectedDecision) -> Iterator[str]:
    reasons, depths = np.array(list(decision.reasons), int), np.array(decision.zone_depths)
    ages = np.frombuffer(bytes.fromhex(decision.ages), np.uint8)
    differs = (reasons != host.reasons) | (ages != host.ages)
    differs |= ~np.isclose(depths, host.depths, equal_nan=True)
    for zone in np.flatnonzero(differs & host.is_comparable):
        ours, theirs = (
            f"{REASON_NAMES[int(reason[zone])]} ({depth[zone]:g} mm, {age[zone]:.0f} days old)"
            for reason, depth, age in ((reasons, depths, ages), host[:3])
        )
        yield f"on {decision.date}, zone {zone} is {ours}, but the host finds {theirs}"


def _is_owed(evidence: RunData, date: datetime.date) -> bool:
    """Whether the link was up for long enough, while that was the last day closed."""
    first = day_end(evidence, date) + evidence.setup.plan.logger.interval + evidence.lag_seconds
    last = first + DAY_SECONDS - 2 * evidence.setup.plan.logger.interval - evidence.lag_seconds
    if overlaps_any(evidence.clock_fault_spans, np.array([first]), np.array([last]))[0]:
        return False
    times = {it.delivered_at for it in evidence.records if it.end > first}
    return len({time // 600 for time in times if time and time < last}) >= _CHANCES


def check_decisions(evidence: RunData) -> CheckResult:
    rulings, messages = expected_decisions(evidence), published_decisions(evidence)
    failures = [
        Failure(it.time, "a decision was not retained")
        for it in evidence.observations.decisions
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
            failures.append(Failure(day_end(evidence, date), f"{date} has no decision published"))
    days = [rulings[date] for date in dates & rulings.keys()]
    judged = sum(int(it.is_comparable.sum()) for it in days)
    dry = sum(int((it.is_comparable & (it.reasons == IRRIGATE)).sum()) for it in days)
    excused = sum(len(it.is_comparable) for it in days) - judged
    return CheckResult(
        "The logger publishes the host's decisions",
        judged,
        f"{format_count(judged, 'zone-day')}, {dry} to irrigate; {excused} not comparable",
        failures,
    )
