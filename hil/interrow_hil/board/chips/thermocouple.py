"""The twin of a type T thermocouple.

Its curve passes through five points of NIST's table, and does not use NIST's polynomials.
"""

from typing import Final

from interrow_hil.board.circuit import Part

_TABLE: Final = ((-20, -0.757), (0, 0.0), (25, 0.992), (50, 2.036), (100, 4.279))  # degC, mV


def _newton_coefficients() -> list[float]:
    """Return the divided differences of Newton's polynomial through the table's points."""
    coefficients = [voltage for _, voltage in _TABLE]
    for order in range(1, 5):
        for index in range(4, order - 1, -1):
            coefficients[index] = (coefficients[index] - coefficients[index - 1]) / (
                _TABLE[index][0] - _TABLE[index - order][0]
            )
    return coefficients


_A, _B, _C, _D, _E = _newton_coefficients()


def emf_mv(t: float) -> float:
    """Return the voltage [mV] of a junction at `t` [degC], against a reference at 0 degC."""
    return _A + (t + 20) * (_B + t * (_C + (t - 25) * (_D + (t - 50) * _E)))


class Chip(Part):
    """A thermocouple whose cold junction is at the converter's terminals."""

    FAULTS = ("open", "noisy")

    def millivolts(self) -> float | None:
        """Return the thermocouple's output, or None if its wire is open."""
        if self.world.faults and self.fault() in ("open", "silent"):
            return None
        tip = self.sense("temperature", 0.006) - self.settings["offset"]
        return emf_mv(tip) - emf_mv(self.parent.terminal_temperature())
