"""Reads the journal's files independently, so that checks need not trust the firmware."""

from typing import Any


class JournalReader:
    """Finds what has changed in the journal's segment files since the last call."""

    def __init__(self) -> None:
        self._sizes: dict[str, int] = {}

    def find_changes(self, list_sizes: Any, read_from: Any) -> list[tuple[str, int, str | None]]:
        """Return each changed segment's path, the offset of its new bytes, and those bytes in hex.

        A removed segment has None for its bytes. `list_sizes` returns the names and sizes in a
        folder, and `read_from` a file's bytes from an offset.
        """
        sizes = {}
        for folder, _ in list_sizes(""):
            if folder.startswith("journal"):
                for name, size in list_sizes(folder):
                    if name.endswith(".seg"):
                        sizes[folder + "/" + name] = size
        changes: list[tuple[str, int, str | None]] = []
        for path in sorted(path for path in sizes if sizes[path] != self._sizes.get(path, 0)):
            start = self._sizes.get(path, 0)
            start = start if start < sizes[path] else 0
            changes.append((path, start, read_from(path, start).hex()))
        changes += [(path, 0, None) for path in self._sizes if path not in sizes]
        self._sizes = sizes
        return changes
