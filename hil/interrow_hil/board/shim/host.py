"""The shim's connection to the host, which carries out calls and keeps the simulated time."""

import gc
from typing import Any

from interrow_hil.board.shim import protocol
from interrow_hil.board.shim.serial_link import SerialLink
from interrow_hil.board.ticks import Ticks
from interrow_hil.board.world import BoardStop


def live_heap() -> int:
    """Return the bytes of heap in use after a garbage collection."""
    collector: Any = gc
    collector.collect()
    return int(collector.mem_alloc())


class HostProxy:
    """Calls the methods of `interrow_hil.wired.services.Services` over the serial line.

    `old_boot` is the boot module of a logger that is deployed on the board, if there is one.
    """

    def __init__(self, line: SerialLink, old_boot: Any) -> None:
        self._line = line
        self._old_boot = old_boot
        self.ticks = 0
        self._into_tick_us = 0
        self._quiet_us = 0  # for this long, nothing can happen that the board has not caused
        self.handlers: dict[int, Any] = {}  # interrupt handlers, by pin

    def notify(self, *call: Any) -> None:
        """Queue a call that takes no time and returns nothing. It is sent with the next request."""
        self._line.queue(call)

    def _exchange(self) -> Any:
        try:
            answer = self._line.exchange()
            while answer[0] == protocol.HEAP_REQUEST:
                self.notify("heap", live_heap())
                answer = self._line.exchange()
        except MemoryError:  # the firmware would carry on, with half a message on the line
            raise protocol.SerialLinkError("MemoryError") from None
        return answer

    def request(self, *call: Any) -> Any:
        """Make a call, deliver any interrupts, and return its result or raise its error."""
        self._line.queue(call)
        outcome, value, pulses, ticks, self._into_tick_us, self._quiet_us = self._exchange()
        if self._old_boot:  # Its timer feeds the real watchdog while these seconds last.
            self._old_boot.console_seconds_left = self._old_boot.CONSOLE_SECONDS
        for pin, moment in pulses:
            self.ticks = moment
            self.handlers[pin]()
        self.ticks = ticks
        if outcome == protocol.RETURNED:
            return value
        if outcome == protocol.OS_ERROR:
            raise OSError(protocol.ERRNOS[value])
        raise BoardStop(value) if outcome == protocol.STOPPED else ValueError(value)

    def sleep(self, kind: str, microseconds: int) -> None:
        """Sleep in simulated time, without a round trip if nothing can happen meanwhile."""
        if microseconds >= self._quiet_us:
            self.request(kind, microseconds)
            return
        self.notify(kind, microseconds)
        self._quiet_us -= microseconds
        elapsed_ticks, self._into_tick_us = divmod(self._into_tick_us + microseconds, 1000)
        self.ticks = Ticks.ticks_add(self.ticks, elapsed_ticks)
