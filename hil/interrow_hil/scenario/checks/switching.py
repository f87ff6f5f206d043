"""The relay, as its emulated contacts saw it."""

import datetime

import numpy as np

from interrow.deploy.rule import EPOCH, IN_TIME_S
from interrow.durations import DAY_SECONDS
from interrow.errors import counted
from interrow.protocol import Decision
from interrow_core.irrigation import IRRIGATE
from interrow_hil.scenario.checks.verdict import Failure, Verdict
from interrow_hil.scenario.evidence import Evidence, touches
from interrow_hil.scenario.expected_decisions import Ruling, close_of, host_rulings, published

_GRACE_S = 1.5  # events are timed to the second, and a flash erase holds the processor
_SHARE_ROUNDING = 1e-4


def _settings(evidence: Evidence) -> dict[str, float]:
    plan = evidence.stage.plan
    return plan.devices[plan.config["relay"]].settings


def goes_off(evidence: Evidence) -> Verdict:
    seen, failures, longest = evidence.seen, [], 0.0
    for on, off in seen.pulses:
        off = min(off, seen.now)
        longest = max(longest, off - on)
        if off - on > _settings(evidence)["seconds"] + _GRACE_S:
            failures.append(Failure(on, f"the relay stayed on for {off - on:.0f} s"))
        if any(on < run.start < off - _GRACE_S for run in seen.runs):
            failures.append(Failure(on, "the relay stayed on after a restart"))
    return Verdict(
        "The relay goes off in its time, and at any restart",
        len(seen.pulses),
        f"{counted(len(seen.pulses), 'pulse')}, of at most {longest:.1f} s",
        failures,
    )


def _fresh_share(evidence: Evidence, ruling: Ruling) -> float:
    """Of the area to irrigate. It counts only if some of that was read on the day."""
    pivot, is_dry = evidence.stage.plan.site.pivot, ruling.reasons == IRRIGATE
    if not (is_dry & (ruling.ages == 0)).any():
        return -1.0
    if not pivot:
        return 1.0
    rings = np.diff(np.square(pivot.rings))
    edges = np.minimum(np.arange(len(is_dry) // len(rings) + 1) * pivot.sector, pivot.span)
    return float(np.average(is_dry, weights=np.outer(np.diff(edges), rings).ravel()))


def _as_ruling(decision: Decision) -> Ruling:
    reasons = np.array(list(decision.reasons), int)
    ages = np.array(list(bytes.fromhex(decision.ages)), float)
    return Ruling(reasons, np.array(decision.zone_depths), ages, np.ones(len(ages), bool))


def _is_calm(evidence: Evidence, close: int) -> bool:
    """Whether nothing kept the logger from its relay as that day closed."""
    end = close + IN_TIME_S // 2
    runs = any(run.start < close - IN_TIME_S and run.end > end for run in evidence.seen.runs)
    trouble = evidence.flash_trouble + evidence.clock_trouble
    return runs and not touches(trouble, np.array([close]), np.array([end]))[0]


def goes_on_with_cause(evidence: Evidence) -> Verdict:
    pulses, least = evidence.seen.pulses, _settings(evidence)["least_share"]
    claim = "The relay goes on once for a fresh decision to irrigate, and never otherwise"
    if not evidence.stage.plan.config["rule"]:
        return Verdict(claim, 1, "no rule", [Failure(on, "the relay went on") for on, _ in pulses])
    # Where the host's decision need not be the logger's, the logger is held to its own word.
    rulings = {decision.date: _as_ruling(decision) for _, decision in published(evidence)}
    hosts = host_rulings(evidence)
    rulings |= {date: it for date, it in hosts.items() if it.is_firm.all()}
    shares = {date: _fresh_share(evidence, it) for date, it in rulings.items()}
    failures, fired = [], set()
    for on, _ in pulses:
        days = round((on - close_of(evidence, EPOCH)) / DAY_SECONDS)
        date, when = EPOCH + datetime.timedelta(days), np.array([on])
        is_in_time = -_GRACE_S <= on - close_of(evidence, date) <= IN_TIME_S + evidence.lag
        if date in fired:
            failures.append(Failure(on, f"the relay went on twice for {date}"))
        elif not (is_in_time or touches(evidence.clock_trouble, when, when)[0]):
            failures.append(Failure(on, f"the relay went on out of time for {date}"))
        elif shares.get(date, 1.0 if date in hosts else -1.0) < least - _SHARE_ROUNDING:
            failures.append(Failure(on, f"the relay went on, though {date} did not call for it"))
        fired.add(date)
    closed = [date for date in shares if 0 < close_of(evidence, date) < evidence.seen.now]
    for date in set(closed) - fired:
        close = close_of(evidence, date)
        if shares[date] >= least + _SHARE_ROUNDING and _is_calm(evidence, close):
            failures.append(Failure(close, f"the relay stayed off, though {date} called for it"))
    measured = f"{counted(len(pulses), 'pulse')} in {counted(len(closed), 'day')}"
    return Verdict(claim, len(closed), measured, failures)
