"""The twin of an I2C bus, with the methods of MicroPython's `machine.I2C`."""

from errno import EIO, ETIMEDOUT
from typing import Any

from interrow_hil.board.circuit import Part


class Chip(Part):
    """An I2C bus. Once a fault that hung it has ended, clock pulses free it."""

    FAULTS = ("hung",)

    def set_up(self) -> None:
        self.circuit.ports["i2c", self.settings["unit"]] = self
        self._clocks_to_free = 0
        self.frequency = 0
        self._data = self.circuit.wire(self.settings["sda"])
        self._data.read_level = lambda: not (self._clocks_to_free or self.fault() == "hung")
        self.circuit.wire(self.settings["scl"]).on_change = self._on_clock_change

    def _on_clock_change(self, level: int) -> None:
        if not level and self._clocks_to_free:
            self._clocks_to_free -= 1

    def inject_fault(self, kind: str, size: float) -> None:
        """Leave a hung bus in the middle of a byte, from which only clock pulses free it."""
        if kind == "hung":
            self._clocks_to_free = 7

    def configure(self, options: dict[str, Any]) -> None:
        """Take the frequency and time-out with which the firmware opens the bus."""
        self.frequency = options["freq"]
        self._timeout_us = options["timeout"]

    def _select_chip(self, address: int, length: int) -> Any:
        """Spend the time of a transfer, and return the chip at an address or raise OSError."""
        if self._data.owner is not self or self._clocks_to_free or self.fault() == "hung":
            self.world.advance(self._timeout_us)
            raise OSError(ETIMEDOUT)
        self.world.advance(9000000 * (length + 1) // self.frequency)
        chip = self.children.get(address)
        if chip is None or chip.fault() == "silent":
            raise OSError(EIO)
        return chip

    def _maybe_garble(self, chip: Any, data: bytes) -> bytes:
        if self.world.faults and chip.fault() == "garbled" and self.world.uniform() < 0.5:
            damaged = bytearray(data)
            damaged[int(self.world.uniform() * len(data))] ^= 1 << int(self.world.uniform() * 8)
            return bytes(damaged)
        return data

    def writeto(self, address: int, data: bytes) -> None:
        """Write bytes to the chip at an address."""
        self._select_chip(address, len(data)).write(bytes(data))

    def readfrom(self, address: int, length: int) -> bytes:
        """Read bytes from the chip at an address."""
        chip = self._select_chip(address, length)
        return self._maybe_garble(chip, chip.read(length))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        """Write bytes to a chip's register."""
        self.writeto(address, bytes([register]) + data)

    def readfrom_mem(self, address: int, register: int, length: int) -> bytes:
        """Read bytes from a chip's register, with a repeated start."""
        chip = self._select_chip(address, length + 2)
        return self._maybe_garble(chip, chip.read_register(register, length))

    def scan(self) -> list[int]:
        """Return the addresses that answer."""
        return sorted(
            address for address, chip in self.children.items() if chip.fault() != "silent"
        )
