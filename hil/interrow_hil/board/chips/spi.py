"""The twin of an SPI bus."""

from typing import Any

from interrow_hil.board.circuit import Part


class Chip(Part):
    """An SPI bus, whose data line floats high when no chip drives it."""

    FAULTS = ("hung",)

    def set_up(self) -> None:
        self.circuit.ports["spi", self.settings["unit"]] = self
        self.selected: list[Any] = []

    def attach(self, chip: Any) -> None:
        """Connect a chip, which is selected whenever its select pin is low."""
        selected = self.selected

        def select(level: int) -> None:
            if not level:
                selected.append(chip)
            elif chip in selected:
                selected.remove(chip)

        self.circuit.wire(chip.settings["select"]).on_change = select

    def power_up(self) -> None:
        self.selected[:] = list(self.children.values())  # until the firmware raises their pins

    def configure(self, options: dict[str, Any]) -> None:
        """Check the mode and speed with which the firmware opens the bus."""
        if (options["polarity"], options["phase"]) != (0, 1) or options["baudrate"] > 5000000:
            self.report_violation("the converters need mode 1, at 5 MHz or less")
        self._byte_us = 8000000 // options["baudrate"]

    def write_readinto(self, sent: bytes, received: bytearray) -> None:
        """Exchange bytes with the one chip that is selected."""
        world, selected = self.world, self.selected
        world.us += self._byte_us * len(sent)
        if len(selected) != 1 or len(sent) != len(received):
            self.report_violation("not one chip selected, or buffers of two lengths")
        elif world.faults and (self.fault() == "hung" or selected[0].fault() == "silent"):
            received[:] = b"\xff" * len(sent)
        else:
            selected[0].exchange(sent, received)
