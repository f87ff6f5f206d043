"""Each logged variable, against the faults of its sensor and the field that it was in."""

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

# What the emulated sensors' noise, resolution and calibration can add up to.
_TOLERANCES = {"TA": 0.2, "TS": 0.2, "T_CANOPY": 0.2, "RH": 1.0, "EA": 0.02, "PA": 0.03}
_TOLERANCES |= {"SW_IN": 3.0, "SW_OUT": 1.0, "LW_IN": 1.0, "LW_OUT": 1.0, "WS": 0.4, "SWC": 0.4}
_TOLERANCES |= {"G_PLATE": 1.0, "BATTERY": 0.05}
_UNCALIBRATED_SHARE = 0.3  # that a self-calibrating plate may be out by, after a disturbed pulse


def _columns(evidence: RunData) -> Iterator[tuple[PlannedDevice, str, str, list[Fault]]]:
    """Each sensor, output and column, with the faults of the sensor and of what it hangs on."""
    for part in evidence.setup.plan.devices.values():
        chain = {it.name for it in (part, *part.ancestors)}
        faults = [fault for fault in evidence.faults("sensor") if fault.device in chain]
        for output, column in part.columns.items():
            yield part, output, column, faults


def _detectable(
    evidence: RunData, part: PlannedDevice, output: str, faults: list[Fault]
) -> Iterator[Span]:
    """When no sample should pass for good."""
    patience = part.settings.get("stuck_after", part.outputs[output].stuck_after)
    for fault in faults:
        if fault.kind in ("open", "silent", "hung_bus"):
            yield fault.start, fault.end
        elif fault.kind == "stuck" and patience:
            # The count towards "stuck" starts at the first sample that gets through.
            known = max(
                it.start if it is fault else it.end for it in faults if it.start < fault.end
            )
            for run in evidence.observations.boots:
                yield max(known, run.start) + patience + 2 * part.every, min(fault.end, run.end)


def check_fault_flags(evidence: RunData) -> CheckResult:
    (began, ended), values, lag = evidence.windows, evidence.values, evidence.lag_seconds
    failures, judged = [], 0
    for part, output, column, faults in _columns(evidence):
        given, unflagged = ~np.isnan(values[column]), values[f"{column}_QC"] == 0
        wrong = ~given & unflagged & (ended - began >= part.every + lag)
        failures += [Failure(it, f"{column} is missing with no flag") for it in ended[wrong]]
        for first, last in _detectable(evidence, part, output, faults):
            if last > first:
                first, last = first + lag, last - lag
                sampled = np.minimum(ended, last) - np.maximum(began + lag, first) >= part.every
                wholly = (began >= first) & (ended <= last)
                judged += int((sampled | wholly).sum())
                wrong = given & (wholly | (sampled & unflagged))
                what = f"{column} passed for good while {part.name} had a fault"
                failures += [Failure(it, what) for it in ended[wrong]]
    return CheckResult(
        "No reading with a detectable fault arrives unflagged",
        judged,
        format_count(judged, "faulty reading"),
        failures,
    )


def _extremes(series: Floats, began: Floats, ended: Floats) -> tuple[Floats, Floats]:
    edges = np.column_stack([began // STEP_SECONDS, ended // STEP_SECONDS + 2]).clip(
        0, len(series) - 1
    )
    steps = edges.astype(int).ravel()
    return np.minimum.reduceat(series, steps)[::2], np.maximum.reduceat(series, steps)[::2]


def _slack(part: PlannedDevice, faults: list[Fault], began: Floats, ended: Floats) -> Floats:
    """How many tolerances wide a reading may be, given faults that no logger could detect."""
    slack = np.ones(len(began))
    for fault in faults:
        unchecked = fault.kind == "garbled" and not part.settings.get("crc", True)
        if fault.kind in ("noisy", "stuck") or unchecked:
            slack[overlaps_any([fault[:2]], began, ended)] += (
                np.inf if fault.size is None else fault.size
            )
    return slack


def _withheld(evidence: RunData, part: PlannedDevice, column: str) -> list[Failure]:
    """Or a logger that flagged everything, or never got over a fault, would pass."""
    (began, ended), flags = evidence.windows, evidence.values[f"{column}_QC"]
    wrong = np.isnan(evidence.values[column]) & (flags.astype(int) & ~(STUCK | CALIBRATING) > 0)
    wrong &= ~overlaps_any(evidence.bus_fault_spans(part.bus), began, ended + evidence.lag_seconds)
    return [
        Failure(time, f"{column} has no value (flags {bits:.0f}), though {part.name} was sound")
        for time, bits in zip(ended[wrong], flags[wrong], strict=True)
    ]


def check_readings(evidence: RunData) -> CheckResult:
    signals, failures, judged = evidence.setup.signals, [], 0
    began, ended = (
        evidence.windows[0] - evidence.lag_seconds,
        evidence.windows[1] + evidence.lag_seconds,
    )
    for part, _, column, faults in _columns(evidence) if evidence.records else ():
        variable, _ = split_column_name(column) or ("", "")
        if variable not in _TOLERANCES or signals.series_name(column) == "AUX":
            continue
        low, high = _extremes(signals.series[signals.series_name(column)], began, ended)
        slack = _TOLERANCES[variable] * _slack(part, faults, began, ended)
        if part.type == "hfp01sc":
            slack += _UNCALIBRATED_SHARE * np.maximum(-low, high)
        if (part.type, variable) == (
            "atmos41",
            "RH",
        ):  # worked out from EA, whose error adds to TA's
            coldest, _ = _extremes(signals.series[signals.series_name("TA")], began, ended)
            slack *= 1 + 100 * _TOLERANCES["EA"] / saturation_pressure(coldest) / _TOLERANCES["RH"]
        failures += _withheld(evidence, part, column)
        logged = evidence.values[column]
        judged += int(np.isfinite(logged + slack).sum())
        for row in np.flatnonzero((logged < low - slack) | (logged > high + slack)):
            what = (
                f"{column} is {logged[row]:g}, but the field had {low[row]:.2f} to {high[row]:.2f}"
            )
            failures.append(Failure(evidence.records[row].end, what))
    return CheckResult(
        "Readings lie within what the field showed their sensors",
        judged,
        format_count(judged, "reading"),
        failures,
    )
