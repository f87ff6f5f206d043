"""Reads the journal for itself, so that what was journalled is not the firmware's word."""

from typing import Any


class JournalReader:
    """Finds what has changed in the segments of a file system since it last looked."""

    def __init__(self) -> None:
        self._sizes: dict[str, int] = {}

    def find_changes(self, sizes_in: Any, read_from: Any) -> list[tuple[str, int, str | None]]:
        """Each changed segment's path, where its new bytes start, and those in hex.

        A segment that has gone has None for its bytes. `sizes_in` gives the names and sizes in a
        folder, and `read_from` a file's bytes from an offset.
        """
        sizes = {}
        for folder, _ in sizes_in(""):
            if folder.startswith("journal"):
                for name, size in sizes_in(folder):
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
