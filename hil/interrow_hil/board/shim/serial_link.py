"""The board's end of the serial line, which is its standard input and output."""

import json
import select
import sys
from typing import Any

from interrow_hil.board.shim.protocol import (
    CHUNK_BYTES,
    LAST,
    MORE,
    START_MARK,
    RunningCrc,
    SerialLinkError,
)


class HostTimeout(BaseException):
    """The host has gone."""


class SerialLink:
    def __init__(self, patience_ms: int) -> None:
        self._patience_ms = patience_ms
        self._sent, self._received = RunningCrc(), RunningCrc()
        self._unsent = ""
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)

    def _write(self, kind: bytes) -> None:
        line = START_MARK + self._sent.append_to(kind + self._unsent.encode()) + b"\n"
        self._unsent = ""
        sys.stdout.buffer.write(line)

    def _read(self) -> bytes:
        while True:
            if not self._poller.poll(self._patience_ms):
                raise HostTimeout
            first = sys.stdin.buffer.read(1)
            if first == START_MARK:
                return self._received.verify(sys.stdin.buffer.readline()[:-1])
            if first == b"\x03":  # a microcontroller raises this by itself; the unix port does not
                raise KeyboardInterrupt
            if first != b"\r":  # which comes before a Ctrl-C
                raise SerialLinkError("a corrupted line")

    def queue(self, call: tuple[Any, ...]) -> None:
        if len(self._unsent) > CHUNK_BYTES:
            self._write(MORE)
        self._unsent += json.dumps(call, separators=(",", ":")) + ","

    def exchange(self) -> Any:
        """Send the calls, and return the answer. Each piece of it is asked for in turn."""
        answer = b""
        while True:
            self._write(LAST)
            piece = self._read()
            answer += piece[1:]
            if piece[:1] == LAST:
                return json.loads(answer)
