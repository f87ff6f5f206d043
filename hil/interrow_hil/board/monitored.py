"""The virtual board as a scenario needs it: witnessed, and the same for the same seed."""

import os
import sys
from typing import Any

from interrow_hil.board.main import Board
from interrow_hil.board.proxied_network import ProxiedStack
from interrow_hil.board.sample_log import SampleLog
from interrow_hil.board.storage_monitor import FlashMonitor, FolderMonitor
from interrow_hil.board.world import World


class SeededOs:
    """Stands for the module `os`."""

    def __init__(self, world: World) -> None:
        self._world = world

    def urandom(self, count: int) -> bytes:
        return bytes([int(256 * self._world.uniform()) for _ in range(count)])

    def __getattr__(self, name: str) -> Any:
        return getattr(os, name)


class MonitoredBoard(Board):
    STACK_CLASS = ProxiedStack
    RECORDS_MTIME = False  # littlefs would take the real time, and place its blocks by that

    def __init__(self, folder: str) -> None:
        super().__init__(folder)
        world = self.world
        self._watch = FlashMonitor(world, self.flash) if self.flash else FolderMonitor(world)
        self._watch.on_alarm()
        world.samples = SampleLog(world)
        modules: Any = sys.modules
        modules["os"] = SeededOs(world)

    def on_stop(self) -> None:
        self._watch.on_alarm()
        self.world.samples.flush()
