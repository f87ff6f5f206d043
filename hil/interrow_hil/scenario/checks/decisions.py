"""Checks the logger's published irrigation decisions against the host's, made from the store."""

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

_MIN_DELIVERIES = 3  # After this many deliveries of later records, a decision is overdue.


def _differences(decision: Decision, expected: ExpectedDecision) -> Iterator[str]:
    """Yield a message for each comparable zone in which the logger's decision is not the host's."""
    reasons, depths = np.array(list(decision.reasons), int), np.array(decision.zone_depths)
    ages = np.frombuffer(bytes.fromhex(decision.ages), np.uint8)
    differs = (reasons != expected.reasons) | (ages != expected.ages)
    differs |= ~np.isclose(depths, expected.depths, equal_nan=True)
    for zone in np.flatnonzero(differs & expected.is_comparable):
        by_logger, by_host = (
            f"{REASON_NAMES[int(reason[zone])]} ({depth[zone]:g} mm, {age[zone]:.0f} days old)"
            for reason, depth, age in ((reasons, depths, ages), expected[:3])
        )
        yield f"on {decision.date}, zone {zone} is {by_logger}, but the host finds {by_host}"


def _should_have_published(run_data: RunData, date: datetime.date) -> bool:
    """Return whether the link was up for long enough while that date was the last day closed."""
    first = day_end(run_data, date) + run_data.setup.plan.logger.interval + run_data.lag_seconds
    last = first + DAY_SECONDS - 2 * run_data.setup.plan.logger.interval - run_data.lag_seconds
    if overlaps_any(run_data.clock_fault_spans, np.array([first]), np.array([last]))[0]:
        return False
    times = {record.delivered_at for record in run_data.records if record.end > first}
    return len({time // 600 for time in times if time and time < last}) >= _MIN_DELIVERIES


def check_decisions(run_data: RunData) -> CheckResult:
    """Check that each day's decision is published and retained, and is the same as the host's."""
    expected, messages = expected_decisions(run_data), published_decisions(run_data)
    failures = [
        Failure(message.time, "a decision was not retained")
        for message in run_data.observations.decisions
        if not message.retained
    ]
    for time, decision in messages:
        if decision.date in expected:
            failures += [
                Failure(time, difference)
                for difference in _differences(decision, expected[decision.date])
            ]
        elif expected and decision.date < min(expected) and decision.undecided < 1:
            failures.append(Failure(time, f"{decision.date} was decided with no records"))
    dates = {decision.date for _, decision in messages}
    for date in expected.keys() - dates:
        if _should_have_published(run_data, date):
            failures.append(Failure(day_end(run_data, date), f"{date} has no decision published"))
    days = [expected[date] for date in dates & expected.keys()]
    compared = sum(int(day.is_comparable.sum()) for day in days)
    to_irrigate = sum(int((day.is_comparable & (day.reasons == IRRIGATE)).sum()) for day in days)
    excused = sum(len(day.is_comparable) for day in days) - compared
    return CheckResult(
        "The logger publishes the host's decisions",
        compared,
        f"{format_count(compared, 'zone-day')}, {to_irrigate} to irrigate; "
        f"{excused} not comparable",
        failures,
    )
