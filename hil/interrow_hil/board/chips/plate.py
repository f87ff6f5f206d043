"""A heat-flux plate, which bends the flow of heat if the site file says that it does."""

from interrow_hil.board.circuit import Part


class Chip(Part):
    FAULTS = ("open", "noisy")

    def set_up(self) -> None:
        settings = self.settings
        self.gain: float = settings["sensitivity"] / 1000
        if "soil_conductivity" in settings:
            plate = settings["plate_conductivity"]
            bend = 1.92 * settings["thickness"] / settings["diameter"]
            self.gain *= plate - bend * (plate - settings.get("calibration_conductivity", plate))
            self.gain /= plate - bend * (plate - settings["soil_conductivity"])

    def millivolts(self) -> float | None:
        if self.world.faults and self.fault() in ("open", "silent"):
            return None
        return self.sense("flux", 0.1) * self.gain
