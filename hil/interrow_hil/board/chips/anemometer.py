"""Cups that close a switch at a rate set by the wind, and stall in a calm."""

from interrow_hil.board.switch import ReedSwitch


class Chip(ReedSwitch):
    def should_close(self) -> bool:
        settings = self.settings
        hertz = (self.world.signal(settings["signals"]["wind"]) - settings["offset"]) / settings[
            "slope"
        ]
        self.due_us = self.world.us + int(1e6 / max(hertz, 0.1))
        return bool(hertz > 0.1)
