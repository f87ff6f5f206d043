"""Faults and records on one axis of time, as the report's script draws them."""

from itertools import pairwise
from typing import Any

import numpy as np

from interrow_hil.scenario.checks.continuity import holes
from interrow_hil.scenario.evidence import Evidence
from interrow_hil.scenario.kinds import KINDS
from interrow_hil.scenario.runner import Trial

Bar = tuple[float, float, str]  # from, to, and what to say of it
_MOST_FAILURES = 2000
_RECORD_ROWS = {
    "stored": "good",
    "stored, with flags": "flagged",
    "stored from memory": "flagged",
    "not stored": "bad",
    "no record": "absent",
}


def _fault_bars(evidence: Evidence) -> dict[str, list[Bar]]:
    bars: dict[str, list[Bar]] = {kind: [] for kind in KINDS}
    for fault in evidence.stage.faults:
        if fault.family != "power" and fault.kind != "host_kill":
            bars[fault.kind].append((fault.start, fault.end, fault.describe()))
    # These strike when their moment comes, so are drawn as they happened.
    runs = evidence.seen.runs
    for run, following in pairwise(runs):
        if run.reason == "power":
            kind = "torn_write" if run.torn else "power_cut"
            bars[kind].append((run.end, following.start, kind))
    bars["host_kill"] = [(*span, "host_kill") for span in evidence.seen.host_kills]
    return bars


def _record_bars(evidence: Evidence) -> dict[str, list[Bar]]:
    bars: dict[str, list[Bar]] = {name: [] for name in _RECORD_ROWS}
    flags = {name[:-3]: it for name, it in evidence.values.items() if name.endswith("_QC")}
    for row, record in enumerate(evidence.records):
        flagged = [name for name, bits in flags.items() if bits[row]]
        flagged += [f"RECORD_QC {record.flags}"] if record.flags else []
        fate = "stored, with flags" if flagged else "stored"
        fate = (
            "not stored" if not record.copies else fate if record.sighting else "stored from memory"
        )
        bars[fate].append(
            (record.began, record.ended, ", ".join([f"record {record.seq}", *flagged[:6]]))
        )
    runs = evidence.seen.runs
    bars["no record"] = [(it.began, it.ended, "unrecorded") for it in holes(evidence)]
    bars["no record"] += [(a.end, b.start, "off") for a, b in pairwise(runs)]
    return bars


def describe_timeline(trial: Trial) -> dict[str, Any]:
    evidence = trial.evidence
    failures = [it for verdict in trial.verdicts.values() for it in verdict.failures]
    rows = [
        ("failed checks", "bad", [(it.time, it.time, it.what) for it in failures[:_MOST_FAILURES]])
    ]
    rows += [(name, _RECORD_ROWS[name], bars) for name, bars in _record_bars(evidence).items()]
    rows += [(kind, KINDS[kind].family, bars) for kind, bars in _fault_bars(evidence).items()]
    delivered = np.array([it.delivered for it in evidence.records], dtype=float)
    waits = np.maximum(delivered - evidence.windows[1], 0)
    return {
        "origin": evidence.stage.start + evidence.stage.plan.site.site.utc_offset * 3600,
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
