"""Records held in RAM while the flash is failing, under an identity of their own."""

from typing import Final

_MOST_BYTES: Final = 12288


class MemoryJournal:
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
        self.is_suspect = False
        self.state: dict[str, list[int]] = {"starts": []}

    def schema_text(self, schema: str) -> str:
        return self._schema_text

    def append(self, payload: bytes) -> None:
        self._payloads.append(payload)
        self.next_seq += 1
        while sum(len(held) + 32 for held in self._payloads) > _MOST_BYTES:
            self._payloads.pop(0)
            self.oldest_seq += 1
            self.dropped += 1

    def acknowledge(self, number: int) -> None:
        self.acked = number
        while self.oldest_seq <= number:
            self._payloads.pop(0)
            self.oldest_seq += 1

    def read(self, start: int, most_bytes: int) -> tuple[str, list[tuple[int, bytes]]]:
        found = []
        for number in range(max(start, self.oldest_seq), self.next_seq):
            payload = self._payloads[number - self.oldest_seq]
            found.append((number, payload))
            self._highest_read = max(self._highest_read, number)
            most_bytes -= len(payload)
            if most_bytes <= 0:
                break
        return self._schema, found

    def first_unsent(self) -> bytes | None:
        """The oldest record that has never gone out, which may therefore move to flash."""
        index = max(self._highest_read + 1 - self.oldest_seq, 0)
        return self._payloads[index] if index < len(self._payloads) else None

    def drop_first_unsent(self) -> None:
        self._payloads.pop(max(self._highest_read + 1 - self.oldest_seq, 0))
        self.next_seq -= 1
