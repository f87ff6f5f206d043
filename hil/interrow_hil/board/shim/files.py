"""The board's own file system, with a witness who looks after each burst of writes."""

import builtins
import os
from typing import Any

from interrow_hil.board.journal_reader import JournalReader
from interrow_hil.board.shim.host import HostProxy


class MonitoredOs:
    """Stands for the module `os`, and has a stand-in for `open`."""

    def __init__(self, host: HostProxy) -> None:
        self._host = host
        self._witness = JournalReader()
        self._touched = False
        self.real_open: Any = builtins.open

    def open(self, path: str, mode: str = "r") -> Any:
        self._touched = self._touched or mode not in ("r", "rb")
        return self.real_open(path, mode)

    def urandom(self, count: int) -> bytes:
        return bytes.fromhex(self._host.request("urandom", count))

    def __getattr__(self, name: str) -> Any:
        self._touched = self._touched or name in ("remove", "rename")
        return getattr(os, name)

    def _sizes_in(self, folder: str) -> list[tuple[str, int]]:
        path = os.getcwd() + ("/" + folder if folder else "")
        return [(name, os.stat(path + "/" + name)[6]) for name in os.listdir(path)]

    def _read_from(self, path: str, start: int) -> Any:
        with self.real_open(path, "rb") as file:
            file.seek(start)
            return file.read()

    def report_changes(self) -> None:
        self._touched = False
        for change in self._witness.find_changes(self._sizes_in, self._read_from):
            self._host.notify("segment", *change)

    def report_if_dirty(self) -> None:
        if self._touched:
            self.report_changes()
