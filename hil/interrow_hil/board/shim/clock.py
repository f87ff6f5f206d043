"""The shim's stand-in for the module `time`."""

from interrow_hil.board.shim.files import MonitoredOs
from interrow_hil.board.shim.host import HostProxy
from interrow_hil.board.ticks import Ticks


class Clock:
    """Ticks and sleeps in the host's simulated time."""

    def __init__(self, host: HostProxy, files: MonitoredOs) -> None:
        self._host = host
        self._files = files
        self.ticks_add = Ticks.ticks_add
        self.ticks_diff = Ticks.ticks_diff

    def ticks_ms(self) -> int:
        """Return the simulated ticks."""
        return self._host.ticks

    def sleep_us(self, microseconds: int, kind: str = "sleep") -> None:
        """Report any change to the journal, and sleep. `kind` names the call on the host."""
        self._files.report_if_dirty()  # the firmware holds no file open while it sleeps
        self._host.sleep(kind, microseconds)

    def sleep_ms(self, milliseconds: int) -> None:
        """Sleep for a number of simulated milliseconds."""
        self.sleep_us(milliseconds * 1000)
