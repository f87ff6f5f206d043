"""The virtual board for scenarios, which is observed and gives the same run for the same seed."""

import os
import sys
from typing import Any

from interrow_hil.board.main import Board
from interrow_hil.board.proxied_network import ProxiedStack
from interrow_hil.board.sample_log import SampleLog
from interrow_hil.board.storage_monitor import FlashMonitor, FolderMonitor
from interrow_hil.board.world import World


class SeededOs:
    """A stand-in for the module `os`, whose random bytes come from the run's seed."""

    def __init__(self, world: World) -> None:
        self._world = world

    def urandom(self, count: int) -> bytes:
        """Return `count` reproducible random bytes."""
        return bytes([int(256 * self._world.uniform()) for _ in range(count)])

    def __getattr__(self, name: str) -> Any:
        return getattr(os, name)


class MonitoredBoard(Board):
    """A board that reports its journal's changes, logs its samples, and uses a proxied network."""

    STACK_CLASS = ProxiedStack
    STORES_MTIME = False  # littlefs would take the real time, and place its blocks by that

    def __init__(self, folder: str) -> None:
        super().__init__(folder)
        world = self.world
        self._storage_monitor = (
            FlashMonitor(world, self.flash) if self.flash else FolderMonitor(world)
        )
        self._storage_monitor.on_alarm()
        world.samples = SampleLog(world)
        modules: Any = sys.modules
        modules["os"] = SeededOs(world)

    def on_stop(self) -> None:
        self._storage_monitor.on_alarm()
        self.world.samples.flush()
