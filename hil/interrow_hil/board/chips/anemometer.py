"""The twin of a cup anemometer."""

from interrow_hil.board.switch import ReedSwitch


class Chip(ReedSwitch):
    """Cups that close a switch at a rate set by the wind speed, and stall in calm air."""

    def should_close(self) -> bool:
        settings = self.settings
        wind = self.world.signal(settings["signals"]["wind"])
        hertz = (wind - settings["offset"]) / settings["slope"]
        self.due_us = self.world.us + int(1e6 / max(hertz, 0.1))
        return bool(hertz > 0.1)
