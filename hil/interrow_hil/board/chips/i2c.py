"""An I2C bus. A hung one is freed by clocking it, unless the fault lasts."""

from errno import EIO, ETIMEDOUT
from typing import Any

from interrow_hil.board.circuit import Part


class Chip(Part):
    FAULTS = ("hung",)

    def set_up(self) -> None:
        self.circuit.ports["i2c", self.settings["unit"]] = self
        self._clocks_owed = 0
        self.frequency = 0
        self._data = self.circuit.wire(self.settings["sda"])
        self._data.read_level = lambda: not (self._clocks_owed or self.fault() == "hung")
        self.circuit.wire(self.settings["scl"]).on_change = self._clocked

    def _clocked(self, level: int) -> None:
        if not level and self._clocks_owed:
            self._clocks_owed -= 1

    def inject_fault(self, kind: str, strength: float) -> None:
        if kind == "hung":
            self._clocks_owed = 7

    def configure(self, options: dict[str, Any]) -> None:
        self.frequency = options["freq"]
        self._timeout_us = options["timeout"]

    def _address(self, address: int, length: int) -> Any:
        if self._data.owner is not self or self._clocks_owed or self.fault() == "hung":
            self.world.advance(self._timeout_us)
            raise OSError(ETIMEDOUT)
        self.world.advance(9000000 * (length + 1) // self.frequency)
        chip = self.children.get(address)
        if chip is None or chip.fault() == "silent":
            raise OSError(EIO)
        return chip

    def _carry(self, chip: Any, data: bytes) -> bytes:
        if self.world.faults and chip.fault() == "garbled" and self.world.uniform() < 0.5:
            damaged = bytearray(data)
            damaged[int(self.world.uniform() * len(data))] ^= 1 << int(self.world.uniform() * 8)
            return bytes(damaged)
        return data

    def writeto(self, address: int, data: bytes) -> None:
        self._address(address, len(data)).write(bytes(data))

    def readfrom(self, address: int, length: int) -> bytes:
        chip = self._address(address, length)
        return self._carry(chip, chip.read(length))

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self.writeto(address, bytes([register]) + data)

    def readfrom_mem(self, address: int, register: int, length: int) -> bytes:
        """With a repeated start."""
        chip = self._address(address, length + 2)
        return self._carry(chip, chip.read_register(register, length))

    def scan(self) -> list[int]:
        return sorted(at for at, chip in self.children.items() if chip.fault() != "silent")
