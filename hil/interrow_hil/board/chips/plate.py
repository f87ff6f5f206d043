"""The twin of a soil heat-flux plate."""

from interrow_hil.board.circuit import Part


class Chip(Part):
    """A plate that deflects the flow of heat, if the site file gives the soil's conductivity."""

    FAULTS = ("open", "noisy")

    def set_up(self) -> None:
        settings = self.settings
        self.gain: float = settings["sensitivity"] / 1000
        if "soil_conductivity" in settings:
            conductivity = settings["plate_conductivity"]
            shape_factor = 1.92 * settings["thickness"] / settings["diameter"]
            self.gain *= conductivity - shape_factor * (
                conductivity - settings.get("calibration_conductivity", conductivity)
            )
            self.gain /= conductivity - shape_factor * (
                conductivity - settings["soil_conductivity"]
            )

    def millivolts(self) -> float | None:
        """Return the plate's output, or None if its wire is open."""
        if self.world.faults and self.fault() in ("open", "silent"):
            return None
        return self.sense("flux", 0.1) * self.gain
