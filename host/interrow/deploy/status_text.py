"""Describes a board's status in words, for `interrow logger status`."""

import re
import time
from typing import Any


def describe_decision(status: dict[str, Any]) -> list[str]:
    """Return a line about the logger's last irrigation decision, or none if it has no rule."""
    if "decision" not in status:
        return []
    if not (decision := status["decision"]):
        return ["Decision: none yet"]
    to_water, undecided = decision["irrigate"], decision["undecided"]
    shares = f"irrigate {to_water:.0%} of the area, no decision for {undecided:.0%}"
    remarks = [
        decision["error"] or "made late" * decision["late"],
        "relay pulsed" * decision.get("relay", 0),
    ]
    if undecided == 1:
        shares, remarks = "none could be made", [decision["error"]]
    return [f"Decision for {decision['date']}: {'; '.join(filter(None, [shares, *remarks]))}"]


def _describe_link(error: str) -> str:
    """Return the message within an exception's repr, which is how the board reports an error."""
    match = re.fullmatch(r"\w+\('(.+)',?\)", error)
    return match[1] if match else error or "no failure"


def describe_health(board: dict[str, Any]) -> str:
    """Return a few lines on the logger's clock, records, link and heap, from `BoardPort.attach`."""
    status = board["status"]
    clock = (
        "not set"
        if status["time"] is None
        else f"{status['time'] - time.time():+.0f} s from this computer's"
    )
    return "\n".join(
        [
            f"Logger {board['logger']} of site {board['site']}",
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
