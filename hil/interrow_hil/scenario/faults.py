"""Draws the faults of one run from a scenario's entries and a seed."""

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

_MAX_DRAWS = 200


class Fault(NamedTuple):
    """One planned fault, with its time, its kind, and any device and size."""

    start: int  # seconds into the scenario
    end: int
    kind: str
    device: str | None
    size: float | None

    @property
    def family(self) -> FaultFamily:
        """The family of the fault's kind."""
        return FAULT_KINDS[self.kind].family

    @property
    def target(self) -> str:
        """The device, or other part of the system, that the fault acts on."""
        return self.device or FAULT_KINDS[self.kind].target

    def describe(self) -> str:
        """Return the fault in words, such as "open of plate at 2h for 30m"."""
        size = FAULT_KINDS[self.kind].size
        words = [self.kind, self.device and f"of {self.device}"]
        words += [size and f"({self.size:.4g} {size.unit})", f"at {format_duration(self.start)}"]
        words += [f"for {format_duration(self.end - self.start)}"] if self.end > self.start else []
        return " ".join(filter(None, words))


def _possible_faults(device: PlannedDevice) -> list[str]:
    states = twin_class(device).FAULTS
    return [name for name, kind in FAULT_KINDS.items() if not kind.target and kind.state in states]


def _clock_chip(plan: LoggerPlan) -> str | None:
    return next((name for name, device in plan.devices.items() if device.type == "ds3231"), None)


def _target_devices(entry: FaultEntry, plan: LoggerPlan, key: str) -> list[str | None]:
    """Return the devices that an entry can strike. None stands for no device in particular."""
    kind = FAULT_KINDS[entry.kind]
    if kind.family == "clock":
        chip = _clock_chip(plan)
        return [chip] if chip or entry.kind == "clock_drift" else []
    if kind.target:
        return [None]
    if entry.device is None:
        return [
            name for name, device in plan.devices.items() if entry.kind in _possible_faults(device)
        ]
    if entry.device not in plan.devices:
        hint = suggest_name(entry.device, plan.devices)
        raise InputError(f'{key}.device is "{entry.device}", which the logger lacks. {hint}')
    device = plan.devices[entry.device]
    if entry.kind not in _possible_faults(device):
        raise InputError(
            f'{key}.kind is "{entry.kind}", which a {device.type} cannot be. '
            f"Choose from: {', '.join(_possible_faults(device))}."
        )
    return [entry.device]


def _draw_fault(
    entry: FaultEntry, device: str | None, seconds: int, generator: random.Random
) -> Fault:
    kind = FAULT_KINDS[entry.kind]
    lasting = generator.randint(*(entry.lasting or kind.duration or (0, 0)))
    size = kind.size and round(generator.uniform(*(entry.size or kind.size.default)), 2)
    if size and entry.kind in ("torn_write", "clock_step"):
        size = round(size)
    first, last = entry.between or (0, seconds)
    last = min(last, seconds)
    start = (
        generator.randint(first, max(first, last - lasting - 1)) if entry.at is None else entry.at
    )
    return Fault(start, min(start + lasting, seconds), entry.kind, device, size)


def plan_faults(
    scenario: Scenario, plan: LoggerPlan, seed: int, unsupported: dict[FaultFamily, str]
) -> tuple[list[Fault], dict[str, str]]:
    """Return the faults in order of time, and the reason for each kind that was left out.

    `unsupported` gives the reason for each family of faults that this run cannot have.
    """
    by_target: dict[str, list[Fault]] = defaultdict(list)
    left_out, total = {}, 0
    # Faults with a fixed time are placed first, so that the random ones avoid them.
    for number, entry in sorted(
        enumerate(scenario.fault), key=lambda numbered: numbered[1].at is None
    ):
        key, generator = f"{scenario.path}: fault[{number}]", random.Random(f"{seed} {number}")
        devices = _target_devices(entry, plan, key)
        reason = unsupported.get(FAULT_KINDS[entry.kind].family)
        if reason or not devices:
            left_out[entry.kind] = reason or "No device of this logger can have it."
            continue
        generator.shuffle(devices)
        count = entry.count * (len(devices) if entry.every_device else 1)
        if (total := total + count) > MAX_FAULTS:
            raise InputError(f"{key} brings the faults to over {MAX_FAULTS:,}. Lower a count.")
        for turn in range(count):
            for _ in range(_MAX_DRAWS):
                fault = _draw_fault(
                    entry, devices[turn % len(devices)], scenario.seconds, generator
                )
                others = by_target[fault.target]
                clashes = [
                    other
                    for other in others
                    if other.start <= fault.end and fault.start <= other.end
                ]
                if not clashes:
                    others.append(fault)
                    break
            else:
                raise InputError(
                    f"{key} does not fit: it overlaps {clashes[0].describe()}. "
                    "Move it, shorten it, lower its count or raise days."
                )
    faults = [fault for group in by_target.values() for fault in group]
    return sorted(faults, key=lambda fault: fault[:3]), left_out


def board_fault_changes(faults: list[Fault]) -> list[FaultChange]:
    """Return the starts and ends of the faults that the virtual board itself brings about."""
    changes = []
    for fault in faults:
        kind, size = FAULT_KINDS[fault.kind], fault.size or 0
        if kind.family == "power":
            state = kind.state or str(int(size))
            changes.append(FaultChange(fault.start, "power", state, fault.end - fault.start))
        elif kind.family != "host":
            target = "ticks" if fault.target == "clock" and not fault.device else fault.target
            board_size = size / 1e6 if fault.kind == "clock_drift" else size
            changes.append(FaultChange(fault.start, target, kind.state, board_size))
            changes += [FaultChange(fault.end, target, "-")] if kind.duration else []
    return changes
