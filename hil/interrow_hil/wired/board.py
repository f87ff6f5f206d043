"""The virtual board in this process, with the board on the line as its processor."""

import io
from typing import Any

from interrow.deploy.port import Port
from interrow_hil.board import machine
from interrow_hil.board.main import Board
from interrow_hil.board.relayed import RelayedStack
from interrow_hil.board.sample_log import SampleLog
from interrow_hil.board.shim import protocol
from interrow_hil.board.world import Stop, World
from interrow_hil.virtual_board import Event, Listener
from interrow_hil.wired.line import Line
from interrow_hil.wired.services import Services

_LONGEST_QUIET_US = 1 << 29  # a small integer on any board


class HeardWorld(World):
    """Its events go straight to a listener."""

    listener: Listener

    def _event(self, event: str, details: Event) -> Event:
        return details | {"event": event, "time": self.start + self.us // 1000000}

    def tell(self, event: str, **details: Any) -> None:
        self.listener(self._event(event, details))

    def ask(self, event: str, **details: Any) -> dict[str, Any]:
        return self.heed(self.listener(self._event(event, details | {"asks": True})) or {})


class WiredBoard(Board):
    """Simulated time moves only while the board is waiting for an answer."""

    WORLD = HeardWorld
    STACK = RelayedStack
    world: HeardWorld

    def __init__(self, folder: str, port: Port, listener: Listener) -> None:
        machine.cause = machine.PWRON_RESET
        super().__init__(folder)
        self._listener = listener
        self._line = Line(port, lambda text: listener({"event": "output", "text": text}))
        self._services = Services(self.stack)
        self.world.listener = self._hear
        self.world.samples = SampleLog(self.world)

    def fit_processor(self) -> None:
        """The shim does this, and the next two, at its own end."""

    def clear_processor(self) -> None:
        pass

    def mount(self) -> None:
        pass

    def _hear(self, event: Event) -> dict[str, Any] | None:
        if event["event"] == "hour":
            self._line.send([protocol.HEAP_WANTED])
            event["heap"] = self._line.receive()[0][1]
        return self._listener(event)

    def _answer(self, outcome: int, value: Any) -> None:
        """With how long the board may sleep before it has to ask, to save round trips."""
        world, into_tick_us = self.world, machine.ticks.into_tick_us()
        quiet_us = min(_LONGEST_QUIET_US, *(alarm.due_us - world.us for alarm in world.alarms))
        if into_tick_us is None or "sleep" in world.faults:
            into_tick_us = quiet_us = 0  # the board cannot foretell its ticks
        pulses, self._services.pulses = self._services.pulses, []
        self._line.send([outcome, value, pulses, machine.ticks.ticks_ms(), into_tick_us, quiet_us])

    def _carry_out(self, name: str, *arguments: Any) -> tuple[int, Any]:
        try:
            return protocol.RETURNED, getattr(self._services, name)(*arguments)
        except Stop as stop:
            return protocol.STOPPED, stop.args[0]
        except OSError as error:
            if error.args[0] not in protocol.ERRORS:
                raise
            return protocol.FAILED, protocol.ERRORS.index(error.args[0])
        except (ValueError, LookupError) as error:  # the firmware has misused a part
            return protocol.REFUSED, repr(error)

    def run_processor(self) -> None:
        self._services = Services(self.stack)
        self._answer(protocol.RETURNED, None)
        stop = None
        while True:
            calls = self._line.receive()
            has_halted = calls[-1] == ["halted"]
            outcomes = [self._carry_out(*call) for call in calls[: -1 if has_halted else None]]
            if has_halted:
                raise Stop(stop)
            # A queued call that fails is heard of only now. A stop outranks any failure.
            outcome, value = max(reversed(outcomes), key=lambda it: it[0])
            if outcome == protocol.STOPPED:
                stop = stop or value
            self._answer(outcome, value)

    def stopped(self) -> None:
        self.world.samples.flush()

    def run(self) -> None:
        self._line.receive()  # the shim begins halted
        super().run()

    def close(self) -> None:
        """The emulator leaves its files and module to the end of a process, and this one lasts."""
        for owner in (self.world, self.world.samples, self.schedule, self.stack):
            for held in vars(owner).values():
                if isinstance(held, io.IOBase) and held is not self.world.events:
                    held.close()
        machine.circuit = machine.ticks = None
