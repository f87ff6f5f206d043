"""Faults and records on one axis of time, as the report's script draws them."""

from itertools import pairwise
from typing import Any

import numpy as np

from interrow_hil.scenario.checks.continuity import find_gaps
from interrow_hil.scenario.fault_kinds import FAULT_KINDS
from interrow_hil.scenario.run_data import RunData
from interrow_hil.scenario.runner import ScenarioResult

Bar = tuple[float, float, str]  # from, to, and what to say of it
_MOST_FAILURES = 2000
_RECORD_ROWS = {
    "stored": "good",
    "stored, with flags": "flagged",
    "stored from memory": "flagged",
    "not stored": "bad",
    "no record": "absent",
}


def _fault_bars(evidence: RunData) -> dict[str, list[Bar]]:
    bars: dict[str, list[Bar]] = {kind: [] for kind in FAULT_KINDS}
    for fault in evidence.setup.faults:
        if fault.family != "power" and fault.kind != "host_kill":
            bars[fault.kind].append((fault.start, fault.end, fault.describe()))
    # These strike when their moment comes, so are drawn as they happened.
    runs = evidence.observations.boots
    for run, following in pairwise(runs):
        if run.reason == "power":
            kind = "torn_write" if run.torn else "power_cut"
            bars[kind].append((run.end, following.start, kind))
    bars["host_kill"] = [(*span, "host_kill") for span in evidence.observations.host_kills]
    return bars


def _record_bars(evidence: RunData) -> dict[str, list[Bar]]:
    bars: dict[str, list[Bar]] = {name: [] for name in _RECORD_ROWS}
    flags = {name[:-3]: it for name, it in evidence.values.items() if name.endswith("_QC")}
    for row, record in enumerate(evidence.records):
        flagged = [name for name, bits in flags.items() if bits[row]]
        flagged += [f"RECORD_QC {record.flags}"] if record.flags else []
        fate = "stored, with flags" if flagged else "stored"
        fate = (
            "not stored" if not record.copies else fate if record.origin else "stored from memory"
        )
        bars[fate].append(
            (record.start, record.end, ", ".join([f"record {record.seq}", *flagged[:6]]))
        )
    runs = evidence.observations.boots
    bars["no record"] = [(it.start, it.end, "unrecorded") for it in find_gaps(evidence)]
    bars["no record"] += [(a.end, b.start, "off") for a, b in pairwise(runs)]
    return bars


def build_timeline(trial: ScenarioResult) -> dict[str, Any]:
    evidence = trial.run_data
    failures = [it for verdict in trial.checks.values() for it in verdict.failures]
    rows = [
        (
            "failed checks",
            "bad",
            [(it.time, it.time, it.message) for it in failures[:_MOST_FAILURES]],
        )
    ]
    rows += [(name, _RECORD_ROWS[name], bars) for name, bars in _record_bars(evidence).items()]
    rows += [(kind, FAULT_KINDS[kind].family, bars) for kind, bars in _fault_bars(evidence).items()]
    delivered = np.array([it.delivered_at for it in evidence.records], dtype=float)
    waits = np.maximum(delivered - evidence.windows[1], 0)
    return {
        "origin": evidence.setup.start + evidence.setup.plan.site.site.utc_offset * 3600,
        "rows": [
            {
                "name": name,
                "tone": tone,
                "bars": [(round(a), round(b), text) for a, b, text in bars],
            }
            for name, tone, bars in rows
            if bars
        ],
        "waits": [
            (round(ended), None if np.isnan(wait) else round(wait))
            for ended, wait in zip(evidence.windows[1], waits, strict=True)
        ],
    }
