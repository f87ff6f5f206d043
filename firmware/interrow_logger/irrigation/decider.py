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
_LONGEST_GAP_DAYS: Final = 62  # longer than any hold-off; after more, nothing is remembered


class Decider:
    def __init__(self, config: Settings, clock: Clock, records: RecordStore, relay: Any) -> None:
        self._config = config
        self._rule = rule = config["rule"]
        self._clock = clock
        self._records = records
        self._relay = relay
        self._grader = load_module("irrigation." + rule["grader"]).Grader(config)
        self._holds = set_fields(HoldRules(), rule.pop("holds"))
        self._ledger = Ledger(rule["layout"], rule["zones"])
        self._due = 0  # the last day that has closed, until it has been seen to
        self.decision: Decision | None = None

    def on_record(self, stamp: int) -> None:
        """A record has been made."""
        self._due = decision_day(self._rule, stamp + self._config["interval"] // 2) - 1

    def summary(self) -> Settings | None:
        if not self.decision:
            return None
        brief = dict(self.decision.summary)
        if self._relay:
            brief["relay"] = self.decision.day in self._relay.days
        return brief

    def _announce(self, notice: Decision, ledger: Ledger | None) -> Task:
        self.decision = None  # so that there is never need of room for two
        yield from notice.build(ledger, self._grader.area)
        self.decision = notice

    def restore(self) -> Task:
        """Take up the last decision before a restart."""
        try:
            self._ledger.load()
            if self._relay:
                self._relay.load_days()
        except OSError:
            self._records.flash_errors += 1
        if self._ledger.state:
            yield from self._announce(Decision(self._rule, self._ledger.state["day"]), self._ledger)

    def _decide(self, day: DayRecords) -> Task:
        rule, ledger, state = self._rule, self._ledger, self._ledger.state
        cloudiness = self._grader.canopy.atmosphere.cloudiness
        cloudiness.clearness = state["clearness"]
        yield from self._grader.read(day)
        memory, today = ZoneState(), ZoneDay()
        state["rain"] = (state["rain"] + [round(day.rain, 3)])[-14:]
        today.rain = round(sum(state["rain"][-rule["rain_days"] :]), 2)
        today.soil_water = day.soil_water
        # Records that are missing may have held rain or irrigation, which would still hold it off.
        state["doubt"] = rule["held_days"] if day.is_unreliable else max(state["doubt"] - 1, 0)
        for zone in range(rule["zones"]):
            total = self._grader.assess_zone(zone, today)
            today.water_passed = today.water_passed or day.number in rule["listed"]
            today.grade = UNKNOWN if isnan(total) else sum(total > it for it in rule["thresholds"])
            ledger.get(zone, memory)
            if day.is_unreliable or (state["doubt"] and today.grade > 0):
                memory.grade = today.grade = UNKNOWN
            ledger.put(zone, memory, decide(memory, today, self._holds))
            yield 1
        is_told = rule["grader"] == "fixed" and not (day.is_unreliable or isnan(total))
        state.update(day=day.number, next=day.next, clearness=cloudiness.clearness)
        state.update(time=self._clock.now(), sum=round(total, 1) if is_told else None)

    def _next_day(self, due: int) -> DayRecords | None:
        """The first that waits for its decision, if any does."""
        ledger, journal, now = self._ledger, self._records.flash, self._clock.now()
        if not journal:
            raise OSError("the flash is failing")
        state, first = ledger.state, journal.oldest_seq
        if state and state["journal"] == journal.identity and state["next"] <= journal.next_seq:
            first = state["next"]
        begins = DayRecords(self._rule, journal, due, first, now).first_day()
        if not state or state["day"] > due or begins - state["day"] > _LONGEST_GAP_DAYS:
            ledger.reset(min(begins - 1, due), journal.identity, first)
        ledger.state["journal"], last = journal.identity, ledger.state["day"]
        return DayRecords(self._rule, journal, last + 1, first, now) if last < due else None

    def _catch_up(self, due: int) -> Task:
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
            except OSError:  # after a restart the journal gives the same again
                self._records.flash_errors += 1
        notice = self.decision
        if not notice or notice.day != ledger.state["day"] or notice.summary["error"]:
            yield from self._announce(Decision(self._rule, ledger.state["day"]), ledger)

    def _work_relay(self) -> Task:
        notice = self.decision
        if self._relay and notice and notice.is_fresh:
            since = self._clock.now() - day_end(self._rule, notice.day)
            if 0 <= since <= self._rule["in_time"]:
                yield from self._relay.pulse(notice.day, notice.summary["irrigate"])

    def run(self) -> Task:
        yield from self.restore()
        while True:
            yield _IDLE_MS
            due, self._due = self._due, 0
            if not due:
                continue
            try:
                yield from self._catch_up(due)
            except (OSError, ValueError, MemoryError) as error:
                self._ledger.state = {}  # it may be half done. The next record brings another try
                if not self.decision or self.decision.day < due:
                    yield from self._announce(Decision(self._rule, due, repr(error)[:80]), None)
            try:
                yield from self._work_relay()
            except OSError:
                self._records.flash_errors += 1
