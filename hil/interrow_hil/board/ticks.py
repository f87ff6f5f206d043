"""MicroPython's `time` module, in simulated time."""

from typing import Final

from interrow_hil.board.world import World

_MASK: Final = 0x3FFFFFFF
_HALF: Final = 0x20000000


class Ticks:
    def __init__(self, world: World) -> None:
        self._world = world
        self._origin_us = 0
        self._rate = 1.0

    def restart(self, milliseconds: int) -> None:
        self._origin_us = self._world.us - int(milliseconds * 1000 / self._rate)

    def set_rate(self, rate: float) -> None:
        """Run fast or slow from now on."""
        elapsed = (self._world.us - self._origin_us) * self._rate
        self._rate = rate
        self._origin_us = self._world.us - int(elapsed / rate)

    def pause(self, microseconds: int) -> None:
        self._origin_us += microseconds

    def tick_phase_us(self) -> int | None:
        """How much of the present tick has passed, if ticks run true."""
        return (self._world.us - self._origin_us) % 1000 if self._rate == 1.0 else None

    def ticks_ms(self) -> int:
        if self._rate == 1.0:
            return (self._world.us - self._origin_us) // 1000 & _MASK
        return int((self._world.us - self._origin_us) * self._rate) // 1000 & _MASK

    @staticmethod
    def ticks_diff(later: int, earlier: int) -> int:
        return (later - earlier + _HALF & _MASK) - _HALF

    @staticmethod
    def ticks_add(ticks: int, delta: int) -> int:
        if not -_HALF < delta < _HALF:
            raise OverflowError("ticks interval overflow")
        return ticks + delta & _MASK

    def sleep_us(self, microseconds: int) -> None:
        self._world.advance(
            microseconds if self._rate == 1.0 else int(microseconds / self._rate) + 1
        )

    def sleep_ms(self, milliseconds: int) -> None:
        self._world.advance(
            milliseconds * 1000 if self._rate == 1.0 else int(milliseconds * 1000 / self._rate) + 1
        )
