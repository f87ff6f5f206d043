"""From a scenario's entries and a seed to the faults of one run."""

import random
from collections import defaultdict
from importlib import import_module
from typing import NamedTuple

from interrow.deploy.devices import Part
from interrow.deploy.plan import Plan
from interrow.errors import InputError, suggestion
from interrow_hil.scenario.durations import as_duration
from interrow_hil.scenario.file import MOST_FAULTS, FaultEntry, Scenario
from interrow_hil.scenario.kinds import KINDS, Family
from interrow_hil.virtual_board import Change

_TRIES = 200


class Fault(NamedTuple):
    start: int  # seconds into the scenario
    end: int
    kind: str
    device: str | None
    size: float | None

    @property
    def family(self) -> Family:
        return KINDS[self.kind].family

    @property
    def target(self) -> str:
        return self.device or KINDS[self.kind].target

    def describe(self) -> str:
        size = KINDS[self.kind].size
        words = [self.kind, self.device and f"of {self.device}"]
        words += [size and f"({self.size:.4g} {size.unit})", f"at {as_duration(self.start)}"]
        words += [f"for {as_duration(self.end - self.start)}"] if self.end > self.start else []
        return " ".join(filter(None, words))


def _faults_of(part: Part) -> list[str]:
    states = import_module(f"interrow_hil.board.chips.{part.type}").Chip.FAULTS
    return [name for name, kind in KINDS.items() if not kind.target and kind.state in states]


def _clock_chip(plan: Plan) -> str | None:
    return next((name for name, part in plan.devices.items() if part.type == "ds3231"), None)


def _devices(entry: FaultEntry, plan: Plan, key: str) -> list[str | None]:
    """Those that the entry can strike. None stands for no device in particular."""
    kind = KINDS[entry.kind]
    if kind.family == "clock":
        chip = _clock_chip(plan)
        return [chip] if chip or entry.kind == "clock_drift" else []
    if kind.target:
        return [None]
    if entry.device is None:
        return [name for name, part in plan.devices.items() if entry.kind in _faults_of(part)]
    if entry.device not in plan.devices:
        hint = suggestion(entry.device, plan.devices)
        raise InputError(f'{key}.device is "{entry.device}", which the logger lacks. {hint}')
    part = plan.devices[entry.device]
    if entry.kind not in _faults_of(part):
        raise InputError(
            f'{key}.kind is "{entry.kind}", which a {part.type} cannot be. '
            f"Choose from: {', '.join(_faults_of(part))}."
        )
    return [entry.device]


def _draw(entry: FaultEntry, device: str | None, seconds: int, chance: random.Random) -> Fault:
    kind = KINDS[entry.kind]
    lasting = chance.randint(*(entry.lasting or kind.lasting or (0, 0)))
    size = kind.size and round(chance.uniform(*(entry.size or kind.size.usual)), 2)
    if size and entry.kind in ("torn_write", "clock_step"):
        size = round(size)
    first, last = entry.between or (0, seconds)
    last = min(last, seconds)
    start = chance.randint(first, max(first, last - lasting - 1)) if entry.at is None else entry.at
    return Fault(start, min(start + lasting, seconds), entry.kind, device, size)


def plan_faults(
    scenario: Scenario, plan: Plan, seed: int, beyond_control: dict[Family, str]
) -> tuple[list[Fault], dict[str, str]]:
    """The faults in order of time, and why each kind that was left out does not apply."""
    by_target: dict[str, list[Fault]] = defaultdict(list)
    left_out, total = {}, 0
    for number, entry in sorted(enumerate(scenario.fault), key=lambda it: it[1].at is None):
        key, chance = f"{scenario.path}: fault[{number}]", random.Random(f"{seed} {number}")
        devices = _devices(entry, plan, key)
        reason = beyond_control.get(KINDS[entry.kind].family)
        if reason or not devices:
            left_out[entry.kind] = reason or "No device of this logger can have it."
            continue
        chance.shuffle(devices)
        count = entry.count * (len(devices) if entry.every_device else 1)
        if (total := total + count) > MOST_FAULTS:
            raise InputError(f"{key} brings the faults to over {MOST_FAULTS:,}. Lower a count.")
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


def board_changes(faults: list[Fault]) -> list[Change]:
    """Those of the faults that the board brings about itself."""
    changes = []
    for fault in faults:
        kind, size = KINDS[fault.kind], fault.size or 0
        if kind.family == "power":
            state = kind.state or str(int(size))
            changes.append(Change(fault.start, "power", state, fault.end - fault.start))
        elif kind.family != "host":
            target = "ticks" if fault.target == "clock" and not fault.device else fault.target
            strength = size / 1e6 if fault.kind == "clock_drift" else size
            changes.append(Change(fault.start, target, kind.state, strength))
            changes += [Change(fault.end, target, "-")] if kind.lasting else []
    return changes
