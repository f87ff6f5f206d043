"""The real board's file system, with the journal's changes reported after each burst of writes."""

import builtins
import os
from typing import Any

from interrow_hil.board.journal_reader import JournalReader
from interrow_hil.board.shim.host import HostProxy


class MonitoredOs:
    """A stand-in for the module `os` and for `open`, which notices when files may have changed."""

    def __init__(self, host: HostProxy) -> None:
        self._host = host
        self._journal_reader = JournalReader()
        self._is_dirty = False
        self.real_open: Any = builtins.open

    def open(self, path: str, mode: str = "r") -> Any:
        """Open a file, and note whether it may be written to."""
        self._is_dirty = self._is_dirty or mode not in ("r", "rb")
        return self.real_open(path, mode)

    def urandom(self, count: int) -> bytes:
        """Return `count` reproducible random bytes from the host."""
        return bytes.fromhex(self._host.request("urandom", count))

    def __getattr__(self, name: str) -> Any:
        self._is_dirty = self._is_dirty or name in ("remove", "rename")
        return getattr(os, name)

    def _list_sizes(self, folder: str) -> list[tuple[str, int]]:
        path = os.getcwd() + ("/" + folder if folder else "")
        return [(name, os.stat(path + "/" + name)[6]) for name in os.listdir(path)]

    def _read_from(self, path: str, start: int) -> Any:
        with self.real_open(path, "rb") as file:
            file.seek(start)
            return file.read()

    def report_changes(self) -> None:
        """Tell the host what has changed in the journal's segments."""
        self._is_dirty = False
        for change in self._journal_reader.find_changes(self._list_sizes, self._read_from):
            self._host.notify("segment", *change)

    def report_if_dirty(self) -> None:
        """Report the journal's changes, if a file has been written, renamed or removed."""
        if self._is_dirty:
            self.report_changes()
