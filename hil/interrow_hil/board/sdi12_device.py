"""An SDI-12 sensor's side of the protocol (specification 1.3, section 4.4)."""

from interrow_hil.board.checksums import sdi12_crc
from interrow_hil.board.circuit import Part


def permittivity_from_water(water: float, polynomial: list[float]) -> float:
    """Return the permittivity at which a cubic curve gives a water content [%], by bisection."""
    low, high = 1.0, 80.0
    for _ in range(14):
        k = 0.5 * (low + high)
        fraction = polynomial[0] + k * (polynomial[1] + k * (polynomial[2] + k * polynomial[3]))
        if 100 * fraction < water:
            low = k
        else:
            high = k
    return k


class Sdi12Device(Part):
    """The base class of the emulated SDI-12 sensors. A subclass overrides `measure`."""

    FAULTS = ("open", "silent", "stuck", "noisy", "garbled")
    IDENTITY = ""  # the reply to the command I
    SECONDS = 1  # that a measurement takes

    def set_up(self) -> None:
        self._pages: list[str] = []
        self._ready_us = 0
        self._exclusive = False
        self._with_crc = False
        self.reply_was_intact = True

    def measure(self, command: str) -> list[str]:
        """Return the values, as signed text, for a measurement command such as M or C1."""
        return []

    def handle_break(self) -> None:
        """Abort an M measurement that is in progress, as a break on the line does."""
        if self._exclusive and self.world.us < self._ready_us:
            if self.reply_was_intact:  # else a retry is right, though it aborts the measurement
                self.report_violation("the line was not kept quiet during an M measurement")
            self._pages = []

    def _start_measurement(self, command: str) -> str:
        """Measure, split the values into pages, and return the wait and the count of values."""
        values = self.measure(command)
        self._exclusive = command[0] == "M"
        self._pages = [""]
        for value in values:
            if len(self._pages[-1]) + len(value) > (35 if self._exclusive else 75):
                self._pages.append("")
            self._pages[-1] += value
        self._ready_us = self.world.us + self.SECONDS * 1000000
        if self._exclusive and self.SECONDS:
            self._ready_us -= 300000
            self.parent.transmit(self._ready_us, (self.settings["address"] + "\r\n").encode())
        return ("%03d%d" if self._exclusive else "%03d%02d") % (self.SECONDS, len(values))

    def handle_command(self, command: str) -> str | None:
        """Return the reply to a command on the line, or None if this sensor does not answer."""
        address, now = self.settings["address"], self.world.us
        fault = self.fault() if self.world.faults else None
        if command[0] != address:
            if fault == "not_concurrent" and now < self._ready_us:
                self._pages = []
            return None
        if fault in ("silent", "open") or now - self.powered_us < 500000:
            return None
        if fault == "drowsy" and now - self.parent.break_us < 100000:
            return None  # a sensor may take 100 ms to wake
        body, data = command[1:-1], None
        if body == "I":
            return str(address + self.IDENTITY)
        if body[:1] == "D":
            if now < self._ready_us:
                self.report_violation("asked for data before its time was up")
                self._pages = []
            data = self._pages[int(body[1])] if int(body[1]) < len(self._pages) else ""
        elif body[:1] in ("M", "C", "R") and body:
            self._with_crc = body[1:2] == "C"
            body = body[0] + body[2 if self._with_crc else 1 :]
            if body[0] != "R":
                return str(address + self._start_measurement(body))
            data = "".join(self.measure(body))
        if data is None:
            return None if body else str(address)
        return str(address + data + (sdi12_crc(address + data) if self._with_crc else ""))
