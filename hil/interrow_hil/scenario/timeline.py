"""Builds the report's timeline of faults and records, which page/timeline.js draws."""

from itertools import pairwise
from typing import Any

import numpy as np

from interrow_hil.scenario.checks.continuity import find_gaps
from interrow_hil.scenario.fault_kinds import FAULT_KINDS
from interrow_hil.scenario.run_data import RunData
from interrow_hil.scenario.runner import ScenarioResult

Bar = tuple[float, float, str]  # start, end and hover text
_MAX_FAILURES = 2000
_RECORD_ROWS = {
    "stored": "good",
    "stored, with flags": "flagged",
    "stored from memory": "flagged",
    "not stored": "bad",
    "no record": "absent",
}


def _fault_bars(run_data: RunData) -> dict[str, list[Bar]]:
    bars: dict[str, list[Bar]] = {kind: [] for kind in FAULT_KINDS}
    for fault in run_data.setup.faults:
        if fault.family != "power" and fault.kind != "host_kill":
            bars[fault.kind].append((fault.start, fault.end, fault.describe()))
    # Power cuts and host kills wait for their chance, so they are drawn when they really happened.
    boots = run_data.observations.boots
    for boot, next_boot in pairwise(boots):
        if boot.reason == "power":
            kind = "torn_write" if boot.torn else "power_cut"
            bars[kind].append((boot.end, next_boot.start, kind))
    bars["host_kill"] = [(*span, "host_kill") for span in run_data.observations.host_kills]
    return bars


def _record_bars(run_data: RunData) -> dict[str, list[Bar]]:
    bars: dict[str, list[Bar]] = {name: [] for name in _RECORD_ROWS}
    flags = {name[:-3]: values for name, values in run_data.values.items() if name.endswith("_QC")}
    for row, record in enumerate(run_data.records):
        flagged = [name for name, bits in flags.items() if bits[row]]
        flagged += [f"RECORD_QC {record.flags}"] if record.flags else []
        if not record.copies:
            fate = "not stored"
        elif not record.origin:
            fate = "stored from memory"
        else:
            fate = "stored, with flags" if flagged else "stored"
        bars[fate].append(
            (record.start, record.end, ", ".join([f"record {record.seq}", *flagged[:6]]))
        )
    boots = run_data.observations.boots
    bars["no record"] = [(gap.start, gap.end, "unrecorded") for gap in find_gaps(run_data)]
    bars["no record"] += [(boot.end, next_boot.start, "off") for boot, next_boot in pairwise(boots)]
    return bars


def build_timeline(result: ScenarioResult) -> dict[str, Any]:
    """Return the timeline's rows of bars, and how long each record waited to be stored [s]."""
    run_data = result.run_data
    failures = [failure for check in result.checks.values() for failure in check.failures]
    rows = [
        (
            "failed checks",
            "bad",
            [(failure.time, failure.time, failure.message) for failure in failures[:_MAX_FAILURES]],
        )
    ]
    rows += [(name, _RECORD_ROWS[name], bars) for name, bars in _record_bars(run_data).items()]
    rows += [(kind, FAULT_KINDS[kind].family, bars) for kind, bars in _fault_bars(run_data).items()]
    delivered = np.array([record.delivered_at for record in run_data.records], dtype=float)
    waits = np.maximum(delivered - run_data.windows[1], 0)
    return {
        "origin": run_data.setup.start + run_data.setup.plan.site.site.utc_offset * 3600,
        "rows": [
            {
                "name": name,
                "tone": tone,
                "bars": [(round(start), round(end), text) for start, end, text in bars],
            }
            for name, tone, bars in rows
            if bars
        ],
        "waits": [
            (round(ended), None if np.isnan(wait) else round(wait))
            for ended, wait in zip(run_data.windows[1], waits, strict=True)
        ],
    }
