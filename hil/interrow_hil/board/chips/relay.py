"""A relay on a pin. It holds through a reset, as the worst of boards would let it."""

from interrow_hil.board.circuit import Part


class Chip(Part):
    def set_up(self) -> None:
        self._is_on = False
        self.circuit.wire(self.settings["pin"]).on_change = self._switch

    def _switch(self, level: int) -> None:
        if bool(level) != self._is_on:
            self._is_on = bool(level)
            self.world.emit("relay", on=self._is_on, second=self.world.us / 1e6)

    def power_down(self) -> None:
        self._switch(0)
