"""Decides each day once its last record is in the journal, and works the relay."""

from math import isnan
from typing import Any, Final

from interrow_core.irrigation import UNKNOWN, HoldRules, ZoneDay, ZoneState, decide
from interrow_logger.clock import Clock
from interrow_logger.device import load_module
from interrow_logger.hints import Settings, Task
from interrow_logger.irrigation.day import DayRecords, day_end, decision_day
from interrow_logger.irrigation.decision import Decision
from interrow_logger.irrigation.ledger import Ledger
from interrow_logger.irrigation.settings import set_fields
from interrow_logger.storage.records import RecordStore

_IDLE_MS: Final = 20000
_MAX_GAP_DAYS: Final = 62  # longer than any hold-off; after more, nothing is remembered


class Decider:
    """The task that makes the daily irrigation decision. `decision` is the latest one."""

    def __init__(self, config: Settings, clock: Clock, records: RecordStore, relay: Any) -> None:
        self._config = config
        self._rule = rule = config["rule"]
        self._clock = clock
        self._records = records
        self._relay = relay
        self._grader = load_module("irrigation." + rule["grader"]).Grader(config)
        self._holds = set_fields(HoldRules(), rule.pop("holds"))
        self._ledger = Ledger(rule["layout"], rule["zones"])
        self._due = 0  # the last day that has closed, or 0 once it has been handled
        self.decision: Decision | None = None

    def on_record(self, stamp: int) -> None:
        """Note that a record ending at the Unix time `stamp` has been stored."""
        self._due = decision_day(self._rule, stamp + self._config["interval"] // 2) - 1

    def summary(self) -> Settings | None:
        """Return the latest decision in brief, for the status message, or None."""
        if not self.decision:
            return None
        summary = dict(self.decision.summary)
        if self._relay:
            summary["relay"] = self.decision.day in self._relay.days
        return summary

    def _announce(self, decision: Decision, ledger: Ledger | None) -> Task:
        self.decision = None  # so that the heap never holds two
        yield from decision.build(ledger, self._grader.area)
        self.decision = decision

    def restore(self) -> Task:
        """Load the last decision that was made before a restart."""
        try:
            self._ledger.load()
            if self._relay:
                self._relay.load_days()
        except OSError:
            self._records.flash_errors += 1
        if self._ledger.state:
            yield from self._announce(Decision(self._rule, self._ledger.state["day"]), self._ledger)

    def _decide(self, day: DayRecords) -> Task:
        """Decide one day for every zone, and advance the ledger to the end of that day."""
        rule, ledger, state = self._rule, self._ledger, self._ledger.state
        cloudiness = self._grader.canopy.atmosphere.cloudiness
        cloudiness.clearness = state["clearness"]
        yield from self._grader.read(day)
        zone_state, today = ZoneState(), ZoneDay()
        state["rain"] = (state["rain"] + [round(day.rain, 3)])[-14:]
        today.rain = round(sum(state["rain"][-rule["rain_days"] :]), 2)
        today.soil_water = day.soil_water
        # Missing records may have held rain or irrigation, so doubt lasts as long as a hold would.
        state["doubt"] = rule["held_days"] if day.is_unreliable else max(state["doubt"] - 1, 0)
        for zone in range(rule["zones"]):
            total = self._grader.assess_zone(zone, today)
            today.water_passed = today.water_passed or day.number in rule["listed"]
            today.grade = (
                UNKNOWN
                if isnan(total)
                else sum(total > threshold for threshold in rule["thresholds"])
            )
            ledger.get(zone, zone_state)
            if day.is_unreliable or (state["doubt"] and today.grade > 0):
                zone_state.grade = today.grade = UNKNOWN
            ledger.put(zone, zone_state, decide(zone_state, today, self._holds))
            yield 1
        reports_sum = rule["grader"] == "fixed" and not (day.is_unreliable or isnan(total))
        state.update(day=day.number, next=day.next, clearness=cloudiness.clearness)
        state.update(time=self._clock.now(), sum=round(total, 1) if reports_sum else None)

    def _next_day(self, due: int) -> DayRecords | None:
        """Return the first day up to `due` that has not been decided, or None."""
        ledger, journal, now = self._ledger, self._records.flash, self._clock.now()
        if not journal:
            raise OSError("the flash is failing")
        state, first = ledger.state, journal.oldest_seq
        if state and state["journal"] == journal.identity and state["next"] <= journal.next_seq:
            first = state["next"]
        first_day = DayRecords(self._rule, journal, due, first, now).first_day()
        if not state or state["day"] > due or first_day - state["day"] > _MAX_GAP_DAYS:
            ledger.reset(min(first_day - 1, due), journal.identity, first)
        ledger.state["journal"], last = journal.identity, ledger.state["day"]
        return DayRecords(self._rule, journal, last + 1, first, now) if last < due else None

    def _catch_up(self, due: int) -> Task:
        """Decide every day up to `due` in order, and announce the last."""
        ledger = self._ledger
        if not ledger.state:
            ledger.load()
        # A clock that is set back a little opens a day again. Its decision stands.
        while not (ledger.state and 0 <= ledger.state["day"] - due <= 1):
            day = self._next_day(due)
            if day:
                yield from self._decide(day)
            try:
                ledger.save()
            except OSError:  # after a restart, the same decision is made again from the journal
                self._records.flash_errors += 1
        decision = self.decision
        if not decision or decision.day != ledger.state["day"] or decision.summary["error"]:
            yield from self._announce(Decision(self._rule, ledger.state["day"]), ledger)

    def _pulse_relay(self) -> Task:
        decision = self.decision
        if self._relay and decision and decision.is_fresh:
            delay = self._clock.now() - day_end(self._rule, decision.day)
            if 0 <= delay <= self._rule["in_time"]:
                yield from self._relay.pulse(decision.day, decision.summary["irrigate"])

    def run(self) -> Task:
        """Decide each day as it closes, for ever. A failure is announced as no decision."""
        yield from self.restore()
        while True:
            yield _IDLE_MS
            due, self._due = self._due, 0
            if not due:
                continue
            try:
                yield from self._catch_up(due)
            except (OSError, ValueError, MemoryError) as error:
                self._ledger.state = {}  # it may be half updated; the next record retries
                if not self.decision or self.decision.day < due:
                    yield from self._announce(Decision(self._rule, due, repr(error)[:80]), None)
            try:
                yield from self._pulse_relay()
            except OSError:
                self._records.flash_errors += 1
