"""From a scenario's entries and a seed to the faults of one run."""

import random
from collections import defaultdict
from typing import NamedTuple

from interrow.deploy.devices import PlannedDevice
from interrow.deploy.plan import LoggerPlan
from interrow.errors import InputError, suggest_name
from interrow_hil.scenario.durations import format_duration
from interrow_hil.scenario.fault_kinds import FAULT_KINDS, FaultFamily
from interrow_hil.scenario.file import MAX_FAULTS, FaultEntry, Scenario
from interrow_hil.twins import twin_class
from interrow_hil.virtual_board import FaultChange

_TRIES = 200


class Fault(NamedTuple):
    start: int  # seconds into the scenario
    end: int
    kind: str
    device: str | None
    size: float | None

    @property
    def family(self) -> FaultFamily:
        return FAULT_KINDS[self.kind].family

    @property
    def target(self) -> str:
        return self.device or FAULT_KINDS[self.kind].target

    def describe(self) -> str:
        size = FAULT_KINDS[self.kind].size
        words = [self.kind, self.device and f"of {self.device}"]
        words += [size and f"({self.size:.4g} {size.unit})", f"at {format_duration(self.start)}"]
        words += [f"for {format_duration(self.end - self.start)}"] if self.end > self.start else []
        return " ".join(filter(None, words))


def _faults_of(part: PlannedDevice) -> list[str]:
    states = twin_class(part).FAULTS
    return [name for name, kind in FAULT_KINDS.items() if not kind.target and kind.state in states]


def _clock_chip(plan: LoggerPlan) -> str | None:
    return next((name for name, part in plan.devices.items() if part.type == "ds3231"), None)


def _devices(entry: FaultEntry, plan: LoggerPlan, key: str) -> list[str | None]:
    """Those that the entry can strike. None stands for no device in particular."""
    kind = FAULT_KINDS[entry.kind]
    if kind.family == "clock":
        chip = _clock_chip(plan)
        return [chip] if chip or entry.kind == "clock_drift" else []
    if kind.target:
        return [None]
    if entry.device is None:
        return [name for name, part in plan.devices.items() if entry.kind in _faults_of(part)]
    if entry.device not in plan.devices:
        hint = suggest_name(entry.device, plan.devices)
        raise InputError(f'{key}.device is "{entry.device}", which the logger lacks. {hint}')
    part = plan.devices[entry.device]
    if entry.kind not in _faults_of(part):
        raise InputError(
            f'{key}.kind is "{entry.kind}", which a {part.type} cannot be. '
            f"Choose from: {', '.join(_faults_of(part))}."
        )
    return [entry.device]


def _draw(entry: FaultEntry, device: str | None, seconds: int, chance: random.Random) -> Fault:
    kind = FAULT_KINDS[entry.kind]
    lasting = chance.randint(*(entry.lasting or kind.duration or (0, 0)))
    size = kind.size and round(chance.uniform(*(entry.size or kind.size.default)), 2)
    if size and entry.kind in ("torn_write", "clock_step"):
        size = round(size)
    first, last = entry.between or (0, seconds)
    last = min(last, seconds)
    start = chance.randint(first, max(first, last - lasting - 1)) if entry.at is None else entry.at
    return Fault(start, min(start + lasting, seconds), entry.kind, device, size)


def plan_faults(
    scenario: Scenario, plan: LoggerPlan, seed: int, unsupported: dict[FaultFamily, str]
) -> tuple[list[Fault], dict[str, str]]:
    """The faults in order of time, and why each kind that was left out does not apply."""
    by_target: dict[str, list[Fault]] = defaultdict(list)
    left_out, total = {}, 0
    for number, entry in sorted(enumerate(scenario.fault), key=lambda it: it[1].at is None):
        key, chance = f"{scenario.path}: fault[{number}]", random.Random(f"{seed} {number}")
        devices = _devices(entry, plan, key)
        reason = unsupported.get(FAULT_KINDS[entry.kind].family)
        if reason or not devices:
            left_out[entry.kind] = reason or "No device of this logger can have it."
            continue
        chance.shuffle(devices)
        count = entry.count * (len(devices) if entry.every_device else 1)
        if (total := total + count) > MAX_FAULTS:
            raise InputError(f"{key} brings the faults to over {MAX_FAULTS:,}. Lower a count.")
        for turn in range(count):
            for _ in range(_TRIES):
                fault = _draw(entry, devices[turn % len(devices)], scenario.seconds, chance)
                others = by_target[fault.target]
                clash = [it for it in others if it.start <= fault.end and fault.start <= it.end]
                if not clash:
                    others.append(fault)
                    break
            else:
                raise InputError(
                    f"{key} does not fit: it overlaps {clash[0].describe()}. "
                    "Move it, shorten it, lower its count or raise days."
                )
    faults = [fault for group in by_target.values() for fault in group]
    return sorted(faults, key=lambda fault: fault[:3]), left_out


def board_fault_changes(faults: list[Fault]) -> list[FaultChange]:
    """Those of the faults that the board brings about itself."""
    changes = []
    for fault in faults:
        kind, size = FAULT_KINDS[fault.kind], fault.size or 0
        if kind.family == "power":
            state = kind.state or str(int(size))
            changes.append(FaultChange(fault.start, "power", state, fault.end - fault.start))
        elif kind.family != "host":
            target = "ticks" if fault.target == "clock" and not fault.device else fault.target
            strength = size / 1e6 if fault.kind == "clock_drift" else size
            changes.append(FaultChange(fault.start, target, kind.state, strength))
            changes += [FaultChange(fault.end, target, "-")] if kind.duration else []
    return changes
