"""The host as the board sees it: calls to make, and the simulated time that it keeps."""

import gc
from typing import Any

from interrow_hil.board.shim import protocol
from interrow_hil.board.shim.serial_link import SerialLink
from interrow_hil.board.ticks import Ticks
from interrow_hil.board.world import BoardStop


def live_heap() -> int:
    collector: Any = gc
    collector.collect()
    return int(collector.mem_alloc())


class HostProxy:
    """The calls are the methods of interrow_hil.wired.services.Services."""

    def __init__(self, line: SerialLink, old_boot: Any) -> None:
        self._line = line
        self._old_boot = old_boot
        self.ticks = 0
        self._into_tick_us = 0
        self._quiet_us = 0  # for this long, nothing can happen that the board has not caused
        self.handlers: dict[int, Any] = {}  # of interrupts, by pin

    def notify(self, *call: Any) -> None:
        """For a call that takes no time and gives nothing. It goes with the next that does."""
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
        self._line.queue(call)
        outcome, value, pulses, ticks, self._into_tick_us, self._quiet_us = self._exchange()
        if self._old_boot:  # a deployed logger's, whose timer feeds the real watchdog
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
        if microseconds >= self._quiet_us:
            self.request(kind, microseconds)
            return
        self.notify(kind, microseconds)
        self._quiet_us -= microseconds
        whole, self._into_tick_us = divmod(self._into_tick_us + microseconds, 1000)
        self.ticks = Ticks.ticks_add(self.ticks, whole)
