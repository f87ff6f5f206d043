"""The twin of a relay on an output pin."""

from interrow_hil.board.circuit import Part


class Chip(Part):
    """A relay that reports each switching. It stays on through a reset, which is the worst case."""

    def set_up(self) -> None:
        self._is_on = False
        self.circuit.wire(self.settings["pin"]).on_change = self._switch

    def _switch(self, level: int) -> None:
        if bool(level) != self._is_on:
            self._is_on = bool(level)
            self.world.emit("relay", on=self._is_on, second=self.world.us / 1e6)

    def power_down(self) -> None:
        self._switch(0)
