"""A virtual board in the host's process, whose processor is a real board on a serial line."""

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

_MAX_QUIET_US = 1 << 29  # a small integer on any board


class CallbackWorld(World):
    """A world that passes its events straight to a listener."""

    listener: EventHandler

    def _event(self, event: str, details: Event) -> Event:
        return details | {"event": event, "time": self.start + self.us // 1000000}

    def emit(self, event: str, **details: Any) -> None:
        self.listener(self._event(event, details))

    def request(self, event: str, **details: Any) -> dict[str, Any]:
        return self.apply_reply(self.listener(self._event(event, details | {"asks": True})) or {})


class WiredBoard(Board):
    """Carries out a real board's calls. Simulated time moves only while it awaits an answer."""

    WORLD_CLASS = CallbackWorld
    STACK_CLASS = ProxiedStack
    world: CallbackWorld

    def __init__(self, folder: str, port: BoardPort, listener: EventHandler) -> None:
        machine.last_reset_cause = machine.PWRON_RESET
        super().__init__(folder)
        self._listener = listener
        self._line = SerialLink(port, lambda text: listener({"event": "output", "text": text}))
        self._services = Services(self.stack)
        self.world.listener = self._forward_event
        self.world.samples = SampleLog(self.world)

    def set_up_processor(self) -> None:
        """Do nothing: the shim sets up, unloads and mounts at its own end."""

    def unload_firmware(self) -> None:
        pass

    def mount(self) -> None:
        pass

    def _forward_event(self, event: Event) -> dict[str, Any] | None:
        """Pass an event to the listener, with the real board's heap in an hourly one."""
        if event["event"] == "hour":
            self._line.send([protocol.HEAP_REQUEST])
            event["heap"] = self._line.receive()[0][1]
        return self._listener(event)

    def _send_answer(self, outcome: int, value: Any) -> None:
        """Send a call's outcome, with how long the board may sleep before it must ask again."""
        world, into_tick_us = self.world, machine.ticks.tick_phase_us()
        quiet_us = min(_MAX_QUIET_US, *(alarm.due_us - world.us for alarm in world.alarms))
        if into_tick_us is None or "sleep" in world.faults:
            into_tick_us = quiet_us = 0  # the board cannot foretell its ticks
        pulses, self._services.pulses = self._services.pulses, []
        self._line.send([outcome, value, pulses, machine.ticks.ticks_ms(), into_tick_us, quiet_us])

    def _call_service(self, name: str, *arguments: Any) -> tuple[int, Any]:
        """Carry out one of the shim's calls, and return its outcome and value."""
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
        """Let the shim boot the firmware, and serve its calls until it halts."""
        self._services = Services(self.stack)
        self._send_answer(protocol.RETURNED, None)
        stop_reason = None
        while True:
            calls = self._line.receive()
            has_halted = calls[-1] == ["halted"]
            outcomes = [self._call_service(*call) for call in calls[: -1 if has_halted else None]]
            if has_halted:
                raise BoardStop(stop_reason)
            # A queued call that fails is reported only now. A stop outranks any failure.
            outcome, value = max(reversed(outcomes), key=lambda result: result[0])
            if outcome == protocol.STOPPED:
                stop_reason = stop_reason or value
            self._send_answer(outcome, value)

    def on_stop(self) -> None:
        self.world.samples.flush()

    def run(self) -> None:
        self._line.receive()  # the shim begins halted
        super().run()

    def close(self) -> None:
        """Close the emulator's files and reset its `machine` module, since this process goes on."""
        for owner in (self.world, self.world.samples, self.schedule, self.stack):
            for attribute in vars(owner).values():
                if isinstance(attribute, io.IOBase) and attribute is not self.world.events:
                    attribute.close()
        machine.circuit = machine.ticks = None
