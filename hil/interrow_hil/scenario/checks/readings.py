"""Checks each logged variable against its sensor's faults and the simulated field."""

from collections.abc import Iterator

import numpy as np

from interrow.compiled import Floats
from interrow.deploy.devices import PlannedDevice
from interrow.errors import format_count
from interrow.variables import split_column_name
from interrow_core.sampling import CALIBRATING, STUCK
from interrow_hil.field.crop import STEP_SECONDS
from interrow_hil.field.weather import saturation_pressure
from interrow_hil.scenario.checks.result import CheckResult, Failure
from interrow_hil.scenario.faults import Fault
from interrow_hil.scenario.run_data import RunData, Span, overlaps_any

# What the emulated sensors' noise, resolution and calibration can add up to, in each variable's
# unit. A variable that is not listed is not compared with the field.
_TOLERANCES = {"TA": 0.2, "TS": 0.2, "T_CANOPY": 0.2, "RH": 1.0, "EA": 0.02, "PA": 0.03}
_TOLERANCES |= {"SW_IN": 3.0, "SW_OUT": 1.0, "LW_IN": 1.0, "LW_OUT": 1.0, "WS": 0.4, "SWC": 0.4}
_TOLERANCES |= {"G_PLATE": 1.0, "BATTERY": 0.05}
_UNCALIBRATED_SHARE = 0.3  # that a self-calibrating plate may be out by, after a disturbed pulse


def _logged_columns(run_data: RunData) -> Iterator[tuple[PlannedDevice, str, str, list[Fault]]]:
    """Yield each device, output and column, with the faults of the device and of its parents."""
    for device in run_data.setup.plan.devices.values():
        device_names = {member.name for member in (device, *device.ancestors)}
        faults = [fault for fault in run_data.faults("sensor") if fault.device in device_names]
        for output, column in device.columns.items():
            yield device, output, column, faults


def _detectable_spans(
    run_data: RunData, device: PlannedDevice, output: str, faults: list[Fault]
) -> Iterator[Span]:
    """Yield the spans in which no sample of an output should pass for good."""
    stuck_after = device.settings.get("stuck_after", device.outputs[output].stuck_after)
    for fault in faults:
        if fault.kind in ("open", "silent", "hung_bus"):
            yield fault.start, fault.end
        elif fault.kind == "stuck" and stuck_after:
            # The count towards "stuck" starts at the first sample that gets through.
            count_start = max(
                other.start if other is fault else other.end
                for other in faults
                if other.start < fault.end
            )
            for boot in run_data.observations.boots:
                yield (
                    max(count_start, boot.start) + stuck_after + 2 * device.every,
                    min(fault.end, boot.end),
                )


def check_fault_flags(run_data: RunData) -> CheckResult:
    """Check that no reading with a detectable fault arrives without a flag."""
    (starts, ends), values, lag = run_data.windows, run_data.values, run_data.lag_seconds
    failures, cases = [], 0
    for device, output, column, faults in _logged_columns(run_data):
        has_value, unflagged = ~np.isnan(values[column]), values[f"{column}_QC"] == 0
        wrong = ~has_value & unflagged & (ends - starts >= device.every + lag)
        failures += [Failure(time, f"{column} is missing with no flag") for time in ends[wrong]]
        for first, last in _detectable_spans(run_data, device, output, faults):
            if last > first:
                first, last = first + lag, last - lag
                sampled = np.minimum(ends, last) - np.maximum(starts + lag, first) >= device.every
                wholly = (starts >= first) & (ends <= last)
                cases += int((sampled | wholly).sum())
                wrong = has_value & (wholly | (sampled & unflagged))
                message = f"{column} passed for good while {device.name} had a fault"
                failures += [Failure(time, message) for time in ends[wrong]]
    return CheckResult(
        "No reading with a detectable fault arrives unflagged",
        cases,
        format_count(cases, "faulty reading"),
        failures,
    )


def _extremes(series: Floats, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Return the minimum and the maximum of a series in each window."""
    edges = np.column_stack([starts // STEP_SECONDS, ends // STEP_SECONDS + 2]).clip(
        0, len(series) - 1
    )
    steps = edges.astype(int).ravel()
    return np.minimum.reduceat(series, steps)[::2], np.maximum.reduceat(series, steps)[::2]


def _tolerance_factor(
    device: PlannedDevice, faults: list[Fault], starts: Floats, ends: Floats
) -> Floats:
    """Return by how many tolerances each reading may be out, given faults that are undetectable."""
    factor = np.ones(len(starts))
    for fault in faults:
        unchecked = fault.kind == "garbled" and not device.settings.get("crc", True)
        if fault.kind in ("noisy", "stuck") or unchecked:
            factor[overlaps_any([fault[:2]], starts, ends)] += (
                np.inf if fault.size is None else fault.size
            )
    return factor


def _wrongly_rejected(run_data: RunData, device: PlannedDevice, column: str) -> list[Failure]:
    """Return a failure for each reading that was rejected although its bus had no fault.

    Without this, a logger that flagged everything, or never recovered from a fault, would pass.
    """
    (starts, ends), flags = run_data.windows, run_data.values[f"{column}_QC"]
    wrong = np.isnan(run_data.values[column]) & (flags.astype(int) & ~(STUCK | CALIBRATING) > 0)
    wrong &= ~overlaps_any(
        run_data.bus_fault_spans(device.bus), starts, ends + run_data.lag_seconds
    )
    return [
        Failure(time, f"{column} has no value (flags {bits:.0f}), though {device.name} was sound")
        for time, bits in zip(ends[wrong], flags[wrong], strict=True)
    ]


def check_readings(run_data: RunData) -> CheckResult:
    """Check that each reading lies within the range that its sensor was exposed to."""
    signals, failures, cases = run_data.setup.signals, [], 0
    starts = run_data.windows[0] - run_data.lag_seconds
    ends = run_data.windows[1] + run_data.lag_seconds
    for device, _, column, faults in _logged_columns(run_data) if run_data.records else ():
        variable, _ = split_column_name(column) or ("", "")
        if variable not in _TOLERANCES or signals.is_placeholder(column):
            continue
        low, high = _extremes(signals.series[signals.series_name(column)], starts, ends)
        tolerance = _TOLERANCES[variable] * _tolerance_factor(device, faults, starts, ends)
        if device.type == "hfp01sc":
            tolerance += _UNCALIBRATED_SHARE * np.maximum(-low, high)
        if (device.type, variable) == ("atmos41", "RH"):
            # This RH is worked out from EA, whose error adds to TA's.
            coldest, _ = _extremes(signals.series[signals.series_name("TA")], starts, ends)
            tolerance *= (
                1 + 100 * _TOLERANCES["EA"] / saturation_pressure(coldest) / _TOLERANCES["RH"]
            )
        failures += _wrongly_rejected(run_data, device, column)
        logged = run_data.values[column]
        cases += int(np.isfinite(logged + tolerance).sum())
        for row in np.flatnonzero((logged < low - tolerance) | (logged > high + tolerance)):
            message = (
                f"{column} is {logged[row]:g}, but the field had {low[row]:.2f} to {high[row]:.2f}"
            )
            failures.append(Failure(run_data.records[row].end, message))
    return CheckResult(
        "Readings lie within what the field showed their sensors",
        cases,
        format_count(cases, "reading"),
        failures,
    )
