"""When each sensor was really read."""

import struct

from interrow_hil.board.world import World


class SampleLog:
    """samples.bin holds two 64-bit integers a sample: the device's place, and microseconds."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._file = open(world.setup["folder"] + "/samples.bin", "wb")  # noqa: SIM115
        self._quiet_until_us: dict[int, int] = {}
        self.flush = self._file.flush

    def record(self, place: int, every: int) -> None:
        """Retries, and a sensor's several values, are one sample."""
        now = self._world.us
        if now >= self._quiet_until_us.get(place, 0):
            self._quiet_until_us[place] = now + every * 500000
            self._file.write(struct.pack("<qq", place, now))
