"""A stand-in for MicroPython's `time` module, which runs in simulated time."""

from typing import Final

from interrow_hil.board.world import World

_MASK: Final = 0x3FFFFFFF
_HALF: Final = 0x20000000


class Ticks:
    """The processor's 30-bit millisecond counter, which can run fast or slow, and its sleeps."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._origin_us = 0
        self._rate = 1.0

    def restart(self, milliseconds: int) -> None:
        """Set the counter, as at a boot."""
        self._origin_us = self._world.us - int(milliseconds * 1000 / self._rate)

    def set_rate(self, rate: float) -> None:
        """Run at `rate` times the true speed from now on."""
        elapsed = (self._world.us - self._origin_us) * self._rate
        self._rate = rate
        self._origin_us = self._world.us - int(elapsed / rate)

    def pause(self, microseconds: int) -> None:
        """Take off the counter a time during which it stood still."""
        self._origin_us += microseconds

    def tick_phase_us(self) -> int | None:
        """Return how much of the current tick has passed, or None if the ticks run fast or slow."""
        return (self._world.us - self._origin_us) % 1000 if self._rate == 1.0 else None

    def ticks_ms(self) -> int:
        """Return the counter."""
        if self._rate == 1.0:
            return (self._world.us - self._origin_us) // 1000 & _MASK
        return int((self._world.us - self._origin_us) * self._rate) // 1000 & _MASK

    @staticmethod
    def ticks_diff(later: int, earlier: int) -> int:
        """Return the signed milliseconds between two values of the counter, which wraps."""
        return (later - earlier + _HALF & _MASK) - _HALF

    @staticmethod
    def ticks_add(ticks: int, delta: int) -> int:
        """Return the counter's value `delta` ms after `ticks`."""
        if not -_HALF < delta < _HALF:
            raise OverflowError("ticks interval overflow")
        return ticks + delta & _MASK

    def sleep_us(self, microseconds: int) -> None:
        """Advance simulated time by this many of the processor's microseconds."""
        self._world.advance(
            microseconds if self._rate == 1.0 else int(microseconds / self._rate) + 1
        )

    def sleep_ms(self, milliseconds: int) -> None:
        """Advance simulated time by this many of the processor's milliseconds."""
        self._world.advance(
            milliseconds * 1000 if self._rate == 1.0 else int(milliseconds * 1000 / self._rate) + 1
        )
