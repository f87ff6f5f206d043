"""Holds records in RAM while the flash is failing, as a journal with its own identity."""

from typing import Final

_MAX_BYTES: Final = 12288


class MemoryJournal:
    """A small stand-in for `journal.Journal`, which a restart erases."""

    def __init__(self, identity: str, schema: str, schema_text: str) -> None:
        self.identity = identity
        self._schema = schema
        self._schema_text = schema_text
        self._payloads: list[bytes] = []
        self._highest_read = 0
        self.oldest_seq = 1
        self.next_seq = 1
        self.acked = 0
        self.dropped = 0
        self.is_suspect = False  # Only a journal on flash can have a failed read or write.
        self.state: dict[str, list[int]] = {"starts": []}

    def schema_text(self, schema: str) -> str:
        """Return the JSON of this journal's only schema."""
        return self._schema_text

    def append(self, payload: bytes) -> None:
        """Add a packed record, and drop the oldest records if room is short."""
        self._payloads.append(payload)
        self.next_seq += 1
        # Each stored object takes about 32 bytes of heap beside its own length.
        while sum(len(stored) + 32 for stored in self._payloads) > _MAX_BYTES:
            self._payloads.pop(0)
            self.oldest_seq += 1
            self.dropped += 1

    def acknowledge(self, number: int) -> None:
        """Forget the records up to `number`, which the host now holds."""
        self.acked = number
        while self.oldest_seq <= number:
            self._payloads.pop(0)
            self.oldest_seq += 1

    def read(self, start: int, max_bytes: int) -> tuple[str, list[tuple[int, bytes]]]:
        """Return the schema's id, and about `max_bytes` of numbered payloads from `start` on."""
        frames = []
        for number in range(max(start, self.oldest_seq), self.next_seq):
            payload = self._payloads[number - self.oldest_seq]
            frames.append((number, payload))
            self._highest_read = max(self._highest_read, number)
            max_bytes -= len(payload)
            if max_bytes <= 0:
                break
        return self._schema, frames

    def first_unsent(self) -> bytes | None:
        """Return the oldest record that has never been sent, and so may move to flash, or None."""
        index = max(self._highest_read + 1 - self.oldest_seq, 0)
        return self._payloads[index] if index < len(self._payloads) else None

    def drop_first_unsent(self) -> None:
        """Remove the record that `first_unsent` returned."""
        self._payloads.pop(max(self._highest_read + 1 - self.oldest_seq, 0))
        self.next_seq -= 1
