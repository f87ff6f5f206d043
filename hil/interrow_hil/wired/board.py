"""The virtual board in this process, with the board on the line as its processor."""

import io
from typing import Any

from interrow.deploy.port import BoardPort
from interrow_hil.board import machine
from interrow_hil.board.main import Board
from interrow_hil.board.proxied_network import ProxiedStack
from interrow_hil.board.sample_log import SampleLog
from interrow_hil.board.shim import protocol
from interrow_hil.board.world import BoardStop, World
from interrow_hil.virtual_board import Event, EventHandler
from interrow_hil.wired.serial_link import SerialLink
from interrow_hil.wired.services import Services

_LONGEST_QUIET_US = 1 << 29  # a small integer on any board


class CallbackWorld(World):
    """Its events go straight to a listener."""

    listener: EventHandler

    def _event(self, event: str, details: Event) -> Event:
        return details | {"event": event, "time": self.start + self.us // 1000000}

    def emit(self, event: str, **details: Any) -> None:
        self.listener(self._event(event, details))

    def request(self, event: str, **details: Any) -> dict[str, Any]:
        return self.apply_reply(self.listener(self._event(event, details | {"asks": True})) or {})


class WiredBoard(Board):
    """Simulated time moves only while the board is waiting for an answer."""

    WORLD_CLASS = CallbackWorld
    STACK_CLASS = ProxiedStack
    world: CallbackWorld

    def __init__(self, folder: str, port: BoardPort, listener: EventHandler) -> None:
        machine.last_reset_cause = machine.PWRON_RESET
        super().__init__(folder)
        self._listener = listener
        self._line = SerialLink(port, lambda text: listener({"event": "output", "text": text}))
        self._services = Services(self.stack)
        self.world.listener = self._hear
        self.world.samples = SampleLog(self.world)

    def set_up_processor(self) -> None:
        """The shim does this, and the next two, at its own end."""

    def unload_firmware(self) -> None:
        pass

    def mount(self) -> None:
        pass

    def _hear(self, event: Event) -> dict[str, Any] | None:
        if event["event"] == "hour":
            self._line.send([protocol.HEAP_REQUEST])
            event["heap"] = self._line.receive()[0][1]
        return self._listener(event)

    def _answer(self, outcome: int, value: Any) -> None:
        """With how long the board may sleep before it has to ask, to save round trips."""
        world, into_tick_us = self.world, machine.ticks.tick_phase_us()
        quiet_us = min(_LONGEST_QUIET_US, *(alarm.due_us - world.us for alarm in world.alarms))
        if into_tick_us is None or "sleep" in world.faults:
            into_tick_us = quiet_us = 0  # the board cannot foretell its ticks
        pulses, self._services.pulses = self._services.pulses, []
        self._line.send([outcome, value, pulses, machine.ticks.ticks_ms(), into_tick_us, quiet_us])

    def _carry_out(self, name: str, *arguments: Any) -> tuple[int, Any]:
        try:
            return protocol.RETURNED, getattr(self._services, name)(*arguments)
        except BoardStop as stop:
            return protocol.STOPPED, stop.args[0]
        except OSError as error:
            if error.args[0] not in protocol.ERRNOS:
                raise
            return protocol.OS_ERROR, protocol.ERRNOS.index(error.args[0])
        except (ValueError, LookupError) as error:  # the firmware has misused a part
            return protocol.OTHER_ERROR, repr(error)

    def run_firmware(self) -> None:
        self._services = Services(self.stack)
        self._answer(protocol.RETURNED, None)
        stop = None
        while True:
            calls = self._line.receive()
            has_halted = calls[-1] == ["halted"]
            outcomes = [self._carry_out(*call) for call in calls[: -1 if has_halted else None]]
            if has_halted:
                raise BoardStop(stop)
            # A queued call that fails is heard of only now. A stop outranks any failure.
            outcome, value = max(reversed(outcomes), key=lambda it: it[0])
            if outcome == protocol.STOPPED:
                stop = stop or value
            self._answer(outcome, value)

    def on_stop(self) -> None:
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
