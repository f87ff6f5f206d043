"""Has the witness look at the virtual board's storage, and tells what it saw."""

import os
from typing import Any, Final

from interrow_hil.board.flash import Flash, ReadOnlyDevice
from interrow_hil.board.journal_reader import JournalReader
from interrow_hil.board.world import NEVER, World

_POLL_US: Final = 5000000


class FlashMonitor:
    """After each burst of writes, mounts the flash afresh, as a boot after a power cut would."""

    def __init__(self, world: World, flash: Flash) -> None:
        self._world = world
        self._probe = ReadOnlyDevice(flash)
        self._witness = JournalReader()
        self.due_us = 0
        flash.on_write = self._look_soon
        world.set_alarm(self)

    def _look_soon(self) -> None:
        if self.due_us == NEVER:
            self.due_us = self._world.us
            self._world.set_alarm(self)

    def on_alarm(self) -> None:
        import vfs

        self.due_us = NEVER
        volume = vfs.VfsLfs2(self._probe, readsize=256, progsize=256)

        def read_from(path: str, start: int) -> Any:
            with volume.open(path, "rb") as file:
                file.seek(start)
                return file.read()

        def sizes_in(folder: str) -> list[tuple[str, int]]:
            return [(it[0], it[3]) for it in volume.ilistdir("/" + folder)]

        for path, start, data in self._witness.find_changes(sizes_in, read_from):
            self._world.emit("segment", path=path, start=start, data=data)


class FolderMonitor:
    """The same for the folder that stands in for the flash on CPython."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._root = world.setup["folder"] + "/flash/"
        self._witness = JournalReader()
        self.due_us = 0
        world.set_alarm(self)

    def _sizes_in(self, folder: str) -> list[tuple[str, int]]:
        return [(it.name, it.stat().st_size) for it in os.scandir(self._root + folder)]

    def _read_from(self, path: str, start: int) -> bytes:
        with open(self._root + path, "rb") as file:
            return file.read()[start:]

    def on_alarm(self) -> None:
        self.due_us = self._world.us + _POLL_US
        for path, start, data in self._witness.find_changes(self._sizes_in, self._read_from):
            self._world.emit("segment", path=path, start=start, data=data)
