"""Counts the closings of a switch to ground."""

import time
from typing import Any

from machine import Pin

_COUNT_MASK = 0xFFFFFF  # keeps the count a small integer


class PulseCounter:
    """Counts pulses on a pin, ignoring any that come within `bounce_ms` of the last one counted."""

    def __init__(self, pin: int, bounce_ms: int) -> None:
        self._bounce_ms = bounce_ms
        self._count = self._taken = 0
        self._counted_at = time.ticks_add(time.ticks_ms(), -bounce_ms)
        self._pin = Pin(pin, Pin.IN, Pin.PULL_UP)
        self._pin.irq(handler=self._on_pulse, trigger=Pin.IRQ_FALLING)

    def _on_pulse(self, pin: Any) -> None:
        now = time.ticks_ms()
        # After six days with no pulse, the difference of ticks turns negative.
        if not 0 <= time.ticks_diff(now, self._counted_at) < self._bounce_ms:
            self._counted_at = now
            self._count = self._count + 1 & _COUNT_MASK

    def take_count(self) -> int:
        """Return the pulses since the last call.

        Only the interrupt handler writes the count, so no pulse is lost.
        """
        count = self._count
        pulses, self._taken = count - self._taken & _COUNT_MASK, count
        return pulses
