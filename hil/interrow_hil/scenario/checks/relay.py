"""The relay, as its emulated contacts saw it."""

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


def _settings(evidence: RunData) -> dict[str, float]:
    plan = evidence.setup.plan
    return plan.devices[plan.config["relay"]].settings


def check_relay_off(evidence: RunData) -> CheckResult:
    seen, failures, longest = evidence.observations, [], 0.0
    for on, off in seen.relay_pulses:
        off = min(off, seen.now)
        longest = max(longest, off - on)
        if off - on > _settings(evidence)["seconds"] + _GRACE_S:
            failures.append(Failure(on, f"the relay stayed on for {off - on:.0f} s"))
        if any(on < run.start < off - _GRACE_S for run in seen.boots):
            failures.append(Failure(on, "the relay stayed on after a restart"))
    return CheckResult(
        "The relay goes off in its time, and at any restart",
        len(seen.relay_pulses),
        f"{format_count(len(seen.relay_pulses), 'pulse')}, of at most {longest:.1f} s",
        failures,
    )


def _fresh_share(evidence: RunData, ruling: ExpectedDecision) -> float:
    """Of the area to irrigate. It counts only if some of that was read on the day."""
    pivot, is_dry = evidence.setup.plan.site.pivot, ruling.reasons == IRRIGATE
    if not (is_dry & (ruling.ages == 0)).any():
        return -1.0
    if not pivot:
        return 1.0
    rings = np.diff(np.square(pivot.rings))
    edges = np.minimum(np.arange(len(is_dry) // len(rings) + 1) * pivot.sector, pivot.span)
    return float(np.average(is_dry, weights=np.outer(np.diff(edges), rings).ravel()))


def _as_ruling(decision: Decision) -> ExpectedDecision:
    reasons = np.array(list(decision.reasons), int)
    ages = np.array(list(bytes.fromhex(decision.ages)), float)
    return ExpectedDecision(reasons, np.array(decision.zone_depths), ages, np.ones(len(ages), bool))


def _is_calm(evidence: RunData, close: int) -> bool:
    """Whether nothing kept the logger from its relay as that day closed."""
    end = close + RELAY_DEADLINE_S // 2
    runs = any(
        run.start < close - RELAY_DEADLINE_S and run.end > end
        for run in evidence.observations.boots
    )
    trouble = evidence.flash_fault_spans + evidence.clock_fault_spans
    return runs and not overlaps_any(trouble, np.array([close]), np.array([end]))[0]


def check_relay_on(evidence: RunData) -> CheckResult:
    pulses, least = evidence.observations.relay_pulses, _settings(evidence)["least_share"]
    claim = "The relay goes on once for a fresh decision to irrigate, and never otherwise"
    if not evidence.setup.plan.config["rule"]:
        return CheckResult(
            claim, 1, "no rule", [Failure(on, "the relay went on") for on, _ in pulses]
        )
    # Where the host's decision need not be the logger's, the logger is held to its own word.
    rulings = {decision.date: _as_ruling(decision) for _, decision in published_decisions(evidence)}
    hosts = expected_decisions(evidence)
    rulings |= {date: it for date, it in hosts.items() if it.is_comparable.all()}
    shares = {date: _fresh_share(evidence, it) for date, it in rulings.items()}
    failures, fired = [], set()
    for on, _ in pulses:
        days = round((on - day_end(evidence, EPOCH)) / DAY_SECONDS)
        date, when = EPOCH + datetime.timedelta(days), np.array([on])
        is_in_time = (
            -_GRACE_S <= on - day_end(evidence, date) <= RELAY_DEADLINE_S + evidence.lag_seconds
        )
        if date in fired:
            failures.append(Failure(on, f"the relay went on twice for {date}"))
        elif not (is_in_time or overlaps_any(evidence.clock_fault_spans, when, when)[0]):
            failures.append(Failure(on, f"the relay went on out of time for {date}"))
        elif shares.get(date, 1.0 if date in hosts else -1.0) < least - _SHARE_ROUNDING:
            failures.append(Failure(on, f"the relay went on, though {date} did not call for it"))
        fired.add(date)
    closed = [date for date in shares if 0 < day_end(evidence, date) < evidence.observations.now]
    for date in set(closed) - fired:
        close = day_end(evidence, date)
        if shares[date] >= least + _SHARE_ROUNDING and _is_calm(evidence, close):
            failures.append(Failure(close, f"the relay stayed off, though {date} called for it"))
    measured = f"{format_count(len(pulses), 'pulse')} in {format_count(len(closed), 'day')}"
    return CheckResult(claim, len(closed), measured, failures)
