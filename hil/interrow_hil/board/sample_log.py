"""A log of when each sensor was really read, for the check on the timing of samples."""

import struct

from interrow_hil.board.world import World


class SampleLog:
    """Writes samples.bin: for each sample, the device's index and the time in microseconds.

    Both are 64-bit integers.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self._file = open(world.setup["folder"] + "/samples.bin", "wb")  # noqa: SIM115
        self._quiet_until_us: dict[int, int] = {}
        self.flush = self._file.flush

    def record(self, device_index: int, period_seconds: int) -> None:
        """Log a sample. Reads within half a period, such as retries, count as the same sample."""
        now = self._world.us
        if now >= self._quiet_until_us.get(device_index, 0):
            self._quiet_until_us[device_index] = now + period_seconds * 500000
            self._file.write(struct.pack("<qq", device_index, now))
