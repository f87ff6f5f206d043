"""A board's account of itself, in words."""

import re
import time
from typing import Any


def describe_decision(status: dict[str, Any]) -> list[str]:
    if "decision" not in status:
        return []
    if not (last := status["decision"]):
        return ["Decision: none yet"]
    shares = f"irrigate {last['irrigate']:.0%} of the area, no decision for {last['undecided']:.0%}"
    remarks = [last["error"] or "made late" * last["late"], "relay pulsed" * last.get("relay", 0)]
    if last["undecided"] == 1:
        shares, remarks = "none could be made", [last["error"]]
    return [f"Decision for {last['date']}: {'; '.join(filter(None, [shares, *remarks]))}"]


def _describe_link(error: str) -> str:
    """The board sends an exception's repr."""
    worded = re.fullmatch(r"\w+\('(.+)',?\)", error)
    return worded[1] if worded else error or "no failure"


def describe_health(described: dict[str, Any]) -> str:
    status = described["status"]
    clock = (
        "not set"
        if status["time"] is None
        else f"{status['time'] - time.time():+.0f} s from this computer's"
    )
    return "\n".join(
        [
            f"Logger {described['logger']} of site {described['site']}",
            f"Clock: {clock}",
            f"Up {status['uptime']} s since start {status['boot']}",
            f"Cause of that start: {status['reset_cause'] or 'the logger is not running'}",
            f"Records: {status['backlog']} waiting, {status['dropped']} dropped for lack of room",
            f"Missed samples: {status['overruns']}; flash errors: {status['flash_errors']}",
            f"Link: {_describe_link(status['link_error'])}",
            f"Free heap: {status['free_heap']} bytes",
            *describe_decision(status),
        ]
    )
