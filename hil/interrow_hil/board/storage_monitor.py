"""Watches the virtual board's storage, and reports each change to the journal as an event."""

import os
from typing import Any, Final

from interrow_hil.board.flash import Flash, ReadOnlyDevice
from interrow_hil.board.journal_reader import JournalReader
from interrow_hil.board.world import NEVER, World

_POLL_US: Final = 5000000


class FlashMonitor:
    """Mounts the flash afresh after each burst of writes, as a boot after a power cut would."""

    def __init__(self, world: World, flash: Flash) -> None:
        self._world = world
        self._device = ReadOnlyDevice(flash)
        self._journal_reader = JournalReader()
        self.due_us = 0
        flash.on_write = self._schedule_check
        world.set_alarm(self)

    def _schedule_check(self) -> None:
        if self.due_us == NEVER:
            self.due_us = self._world.us
            self._world.set_alarm(self)

    def on_alarm(self) -> None:
        """Report what has changed in the journal."""
        import vfs

        self.due_us = NEVER
        volume = vfs.VfsLfs2(self._device, readsize=256, progsize=256)

        def read_from(path: str, start: int) -> Any:
            with volume.open(path, "rb") as file:
                file.seek(start)
                return file.read()

        def list_sizes(folder: str) -> list[tuple[str, int]]:
            return [(entry[0], entry[3]) for entry in volume.ilistdir("/" + folder)]

        for path, start, data in self._journal_reader.find_changes(list_sizes, read_from):
            self._world.emit("segment", path=path, start=start, data=data)


class FolderMonitor:
    """Polls the folder that stands in for the flash on CPython."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._root = world.setup["folder"] + "/flash/"
        self._journal_reader = JournalReader()
        self.due_us = 0
        world.set_alarm(self)

    def _list_sizes(self, folder: str) -> list[tuple[str, int]]:
        return [(entry.name, entry.stat().st_size) for entry in os.scandir(self._root + folder)]

    def _read_from(self, path: str, start: int) -> bytes:
        with open(self._root + path, "rb") as file:
            return file.read()[start:]

    def on_alarm(self) -> None:
        """Report what has changed in the journal, and schedule the next poll."""
        self.due_us = self._world.us + _POLL_US
        for path, start, data in self._journal_reader.find_changes(
            self._list_sizes, self._read_from
        ):
            self._world.emit("segment", path=path, start=start, data=data)
