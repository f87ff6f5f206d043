"""Stands for the module `time`."""

from interrow_hil.board.shim.files import MonitoredOs
from interrow_hil.board.shim.host import HostProxy
from interrow_hil.board.ticks import Ticks


class Clock:
    def __init__(self, host: HostProxy, files: MonitoredOs) -> None:
        self._host = host
        self._files = files
        self.ticks_add = Ticks.ticks_add
        self.ticks_diff = Ticks.ticks_diff

    def ticks_ms(self) -> int:
        return self._host.ticks

    def sleep_us(self, microseconds: int, kind: str = "sleep") -> None:
        self._files.report_if_dirty()  # the firmware holds no file open while it sleeps
        self._host.sleep(kind, microseconds)

    def sleep_ms(self, milliseconds: int) -> None:
        self.sleep_us(milliseconds * 1000)
