"""A day's irrigation decision, as the message that the logger publishes."""

import json
from collections.abc import Callable
from typing import Final

from interrow_core.irrigation import IRRIGATE, NO_DECISION, ZoneState
from interrow_logger.dates import date_from_days
from interrow_logger.hints import Settings, Task
from interrow_logger.irrigation.day import day_end
from interrow_logger.irrigation.ledger import Ledger

_FORMAT: Final = 1
_GRADES: Final = b"-0123456789a"


class Decision:
    """One day's decision: `text` is the whole message, and `summary` goes in the status."""

    def __init__(self, rule: Settings, day: int, error: str = "") -> None:
        self._rule = rule
        self.day = day
        self.text = ""
        self.is_fresh = False  # made in time, and some zone that it waters was read that day
        self.summary: Settings = {"date": "%04d-%02d-%02d" % date_from_days(day), "error": error}

    def build(self, ledger: Ledger | None, zone_area: Callable[[int], float]) -> Task:
        """Fill `text` and `summary` from the ledger. With no ledger, no zone has a decision.

        `zone_area` returns a zone's share of the field.
        """
        rule, zone_state, state = self._rule, ZoneState(), ledger.state if ledger else {}
        reasons, grades, ages = [bytearray(rule["zones"]) for _ in range(3)]
        time = state.get("time")
        is_late = not time or time - day_end(rule, self.day) > rule["in_time"]
        to_water = undecided = 0.0
        for zone in range(rule["zones"]):
            reason = ledger.get(zone, zone_state) if ledger else NO_DECISION
            reasons[zone], grades[zone] = 48 + reason, _GRADES[zone_state.prescribed_grade + 1]
            ages[zone] = 0 if reason == NO_DECISION else zone_state.age
            if reason == NO_DECISION:
                undecided += zone_area(zone)
            elif reason == IRRIGATE:
                to_water += zone_area(zone)
                self.is_fresh = self.is_fresh or not (zone_state.age or is_late)
            if zone % 64 == 63:
                yield 1
        self.summary.update(
            late=is_late, irrigate=round(to_water, 4), undecided=round(undecided, 4)
        )
        head = {"format": _FORMAT, "time": time, "sum": state.get("sum"), "depths": rule["depths"]}
        head.update(self.summary)
        head.update(rule["outline"])
        self.text = '%s, "reasons": "%s", "grades": "%s", "ages": "%s"}' % (
            json.dumps(head)[:-1],
            reasons.decode(),
            grades.decode(),
            ages.hex(),
        )
