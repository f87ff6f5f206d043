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
    """The host has not answered in time, and is taken to have gone."""


class SerialLink:
    """Sends calls to the host and receives its answers, in checksummed lines."""

    def __init__(self, reply_timeout_ms: int) -> None:
        self._reply_timeout_ms = reply_timeout_ms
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
            if not self._poller.poll(self._reply_timeout_ms):
                raise HostTimeout
            first_byte = sys.stdin.buffer.read(1)
            if first_byte == START_MARK:
                return self._received.verify(sys.stdin.buffer.readline()[:-1])
            if (
                first_byte == b"\x03"
            ):  # a microcontroller raises this by itself; the unix port does not
                raise KeyboardInterrupt
            if first_byte != b"\r":  # which comes before a Ctrl-C
                raise SerialLinkError("a corrupted line")

    def queue(self, call: tuple[Any, ...]) -> None:
        """Add a call to those that the next exchange sends."""
        if len(self._unsent) > CHUNK_BYTES:
            self._write(MORE)
        self._unsent += json.dumps(call, separators=(",", ":")) + ","

    def exchange(self) -> Any:
        """Send the queued calls, and return the answer, asking for each of its chunks in turn."""
        answer = b""
        while True:
            self._write(LAST)
            chunk = self._read()
            answer += chunk[1:]
            if chunk[:1] == LAST:
                return json.loads(answer)
