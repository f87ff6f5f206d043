"""Checks when the relay's emulated contacts opened and closed."""

import datetime

import numpy as np

from interrow.deploy.rule import EPOCH, RELAY_DEADLINE_S
from interrow.durations import DAY_SECONDS
from interrow.errors import format_count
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

_GRACE_S = 1.5  # events are timed to the second, and a flash erase holds the processor
_SHARE_ROUNDING = 1e-4


def _relay_settings(run_data: RunData) -> dict[str, float]:
    plan = run_data.setup.plan
    return plan.devices[plan.config["relay"]].settings


def check_relay_off(run_data: RunData) -> CheckResult:
    """Check that the relay goes off after its set time, and at any restart."""
    observations, failures, longest = run_data.observations, [], 0.0
    for on, off in observations.relay_pulses:
        off = min(off, observations.now)
        longest = max(longest, off - on)
        if off - on > _relay_settings(run_data)["seconds"] + _GRACE_S:
            failures.append(Failure(on, f"the relay stayed on for {off - on:.0f} s"))
        if any(on < boot.start < off - _GRACE_S for boot in observations.boots):
            failures.append(Failure(on, "the relay stayed on after a restart"))
    return CheckResult(
        "The relay goes off in its time, and at any restart",
        len(observations.relay_pulses),
        f"{format_count(len(observations.relay_pulses), 'pulse')}, of at most {longest:.1f} s",
        failures,
    )


def _irrigated_fraction(run_data: RunData, decision: ExpectedDecision) -> float:
    """Return the fraction of the area to irrigate, or -1 if none of it was read on that day."""
    pivot, is_dry = run_data.setup.plan.site.pivot, decision.reasons == IRRIGATE
    if not (is_dry & (decision.ages == 0)).any():
        return -1.0
    if not pivot:
        return 1.0
    rings = np.diff(np.square(pivot.rings))
    edges = np.minimum(np.arange(len(is_dry) // len(rings) + 1) * pivot.sector, pivot.span)
    return float(np.average(is_dry, weights=np.outer(np.diff(edges), rings).ravel()))


def _as_expected(decision: Decision) -> ExpectedDecision:
    """Return a published decision in the form of an expected one."""
    reasons = np.array(list(decision.reasons), int)
    ages = np.array(list(bytes.fromhex(decision.ages)), float)
    return ExpectedDecision(reasons, np.array(decision.zone_depths), ages, np.ones(len(ages), bool))


def _is_undisturbed(run_data: RunData, closed_at: int) -> bool:
    """Return whether nothing kept the logger from switching its relay as a day closed."""
    end = closed_at + RELAY_DEADLINE_S // 2
    was_running = any(
        boot.start < closed_at - RELAY_DEADLINE_S and boot.end > end
        for boot in run_data.observations.boots
    )
    fault_spans = run_data.flash_fault_spans + run_data.clock_fault_spans
    return was_running and not overlaps_any(fault_spans, np.array([closed_at]), np.array([end]))[0]


def check_relay_on(run_data: RunData) -> CheckResult:
    """Check that the relay goes on once for a fresh decision to irrigate, and never otherwise."""
    pulses, min_share = run_data.observations.relay_pulses, _relay_settings(run_data)["least_share"]
    claim = "The relay goes on once for a fresh decision to irrigate, and never otherwise"
    if not run_data.setup.plan.config["rule"]:
        return CheckResult(
            claim, 1, "no rule", [Failure(on, "the relay went on") for on, _ in pulses]
        )
    # Where the host's decision need not be the logger's, the logger's published one is used.
    decisions = {
        decision.date: _as_expected(decision) for _, decision in published_decisions(run_data)
    }
    host_decisions = expected_decisions(run_data)
    decisions |= {
        date: decision for date, decision in host_decisions.items() if decision.is_comparable.all()
    }
    shares = {date: _irrigated_fraction(run_data, decision) for date, decision in decisions.items()}
    failures, fired = [], set()
    for on, _ in pulses:
        days = round((on - day_end(run_data, EPOCH)) / DAY_SECONDS)
        date, pulse_time = EPOCH + datetime.timedelta(days), np.array([on])
        is_in_time = (
            -_GRACE_S <= on - day_end(run_data, date) <= RELAY_DEADLINE_S + run_data.lag_seconds
        )
        if date in fired:
            failures.append(Failure(on, f"the relay went on twice for {date}"))
        elif not (
            is_in_time or overlaps_any(run_data.clock_fault_spans, pulse_time, pulse_time)[0]
        ):
            failures.append(Failure(on, f"the relay went on out of time for {date}"))
        elif (
            shares.get(date, 1.0 if date in host_decisions else -1.0) < min_share - _SHARE_ROUNDING
        ):
            failures.append(Failure(on, f"the relay went on, though {date} did not call for it"))
        fired.add(date)
    closed = [date for date in shares if 0 < day_end(run_data, date) < run_data.observations.now]
    for date in set(closed) - fired:
        closed_at = day_end(run_data, date)
        if shares[date] >= min_share + _SHARE_ROUNDING and _is_undisturbed(run_data, closed_at):
            failures.append(
                Failure(closed_at, f"the relay stayed off, though {date} called for it")
            )
    summary = f"{format_count(len(pulses), 'pulse')} in {format_count(len(closed), 'day')}"
    return CheckResult(claim, len(closed), summary, failures)
