"""The twin of an SDI-12 line, written from version 1.3 of the specification."""

from typing import Any, Final

from interrow_hil.board.circuit import Part

CHARACTER_US: Final = 8333
_FORMAT: Final = {"baudrate": 1200, "bits": 7, "parity": 0, "stop": 1, "invert": 3}


class Chip(Part):
    """A line behind a UART, which checks breaks, waking and turnaround at 8.33 ms a character."""

    FAULTS = ("hung", "garbled")

    def set_up(self) -> None:
        self.circuit.ports["uart", self.settings["unit"]] = self
        self._tx = self.circuit.wire(self.settings["tx"])
        self._tx.on_change = self._tx_changed
        self._enable = self.circuit.wire(self.settings["enable"])
        self._enable.on_change = self._enable_changed
        self.power_up()

    def power_up(self) -> None:
        self._spacing_us: int | None = None
        self.break_us = -1000000  # when the last break ended
        self._quiet_us = -1000000  # when the last character ended
        self._sent_us = 0
        self._answered = False
        self._awake_address: Any = None  # "all" after a break, then the address in use
        self._incoming: list[tuple[int, bytes]] = []  # each burst's start time and bytes

    def _tx_changed(self, level: int) -> None:
        if level and self._enable.level:
            self._spacing_us = self.world.us
        else:
            self._end_break()

    def _end_break(self) -> None:
        if self._spacing_us is None:
            return
        if self.world.us - self._spacing_us < 12000:
            self.report_violation("a break shorter than 12 ms")
        self._spacing_us = None
        self.break_us = self._quiet_us = self.world.us
        self._awake_address = "all"
        self._incoming = []
        for sensor in self.children.values():
            sensor.handle_break()

    def _enable_changed(self, level: int) -> None:
        now = self.world.us
        if level and self._answered and now < self._quiet_us + 7500:
            self.report_violation("the line was taken while a sensor held it")
        if not level and self._sent_us and not 0 <= now - self._sent_us <= 7500:
            self.report_violation("the line was not released within 7.5 ms of the last stop bit")
        self._sent_us = 0

    def configure(self, options: dict[str, Any]) -> None:
        """Check the serial format with which the firmware opens the port, and end any break."""
        if any(options.get(key) != value for key, value in _FORMAT.items()):
            self.report_violation("the line is inverted, at 1200 baud 7E1")
        self._incoming = []
        self._end_break()

    def transmit(self, start_us: int, text: bytes) -> None:
        """Queue bytes that a sensor starts to send at the time `start_us`."""
        self._incoming.append((start_us, text))

    def _garble(self, reply: bytes) -> bytes:
        """Return the reply, damaged in one of four ways half of the time."""
        damage = int(self.world.uniform() * 8)
        middle = len(reply) // 2
        flipped = reply[:middle] + bytes([reply[middle] ^ 0x10]) + reply[middle + 1 :]
        return (
            (reply[1:], reply[:-3] + b"\r\n", flipped, reply[:middle])[damage]
            if damage < 4
            else reply
        )

    def write(self, command: bytes) -> None:
        """Check a command's timing, pass it to the sensors, and queue its echo and any reply."""
        now = self.world.us
        if not self._enable.level or self._tx.owner is not self:
            self.report_violation("sent without driving the line")
        if now - self.break_us < 8330:
            self.report_violation("less than 8.33 ms of marking after a break")
        address = chr(command[0])
        if self._awake_address not in ("all", address) or now - self._quiet_us > 87000:
            self.report_violation("no break for a new address, or after 87 ms of quiet")
        elif self._awake_address == address and not self._answered and now - self._quiet_us < 16670:
            self.report_violation("a retry within 16.67 ms")
        self._awake_address = address
        self._sent_us = self._quiet_us = now + len(command) * CHARACTER_US
        self._incoming = [(now, command)]
        reply = None
        for sensor in self.children.values():
            if self.fault() != "hung":
                reply = sensor.handle_command(command.decode()) or reply
        self._answered = reply is not None
        if reply is not None:
            text = (reply + "\r\n").encode()
            if self.world.faults and "garbled" in (self.fault(), self.children[address].fault()):
                text = self._garble(text)
            self.children[address].reply_was_intact = text[:-2] == reply.encode()
            start = self._sent_us + 9000 + int(self.world.uniform() * 6000)
            self._incoming.insert(1, (start, text))
            self._quiet_us = start + len(text) * CHARACTER_US

    def any(self) -> int:
        """Return the number of bytes that have arrived by now."""
        now, count = self.world.us, 0
        for start, text in self._incoming:
            if now > start:
                count += min(len(text), (now - start) // CHARACTER_US)
        return count

    def read(self, count: int) -> bytes | None:
        """Return up to `count` bytes that have arrived, or None if there are none."""
        data = b""
        count = min(count, self.any())
        while len(data) < count:
            start, text = self._incoming.pop(0)
            taken = min(len(text), count - len(data))
            data += text[:taken]
            self._quiet_us = max(self._quiet_us, start + len(text) * CHARACTER_US)
            if taken < len(text):
                self._incoming.insert(0, (start + taken * CHARACTER_US, text[taken:]))
        return data or None
