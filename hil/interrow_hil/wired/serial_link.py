"""The host's end of the serial line to the shim on a real board."""

import json
import re
import time
from collections.abc import Callable
from typing import Any

from interrow.deploy.port import BoardPort, board_error
from interrow.errors import InputError
from interrow_hil.board.shim.protocol import (
    CHUNK_BYTES,
    LAST,
    MORE,
    START_MARK,
    RunningCrc,
    SerialLinkError,
)

_CALL_TIMEOUT_S = 60  # for a board that prints, but makes no call
_END = b"\x04"  # the raw REPL sends one after a program's output, and one after its traceback
_START_OF_CALLS = re.compile(b"|".join(re.escape(START_MARK + kind) for kind in (MORE, LAST)))


class SerialLink:
    """Receives the shim's calls and sends answers. Anything else printed goes to `on_output`."""

    def __init__(self, port: BoardPort, on_output: Callable[[str], object]) -> None:
        self._port = port
        self._on_output = on_output
        self._sent, self._received = RunningCrc(), RunningCrc()
        self._unread = b""

    def _corruption_error(self) -> InputError:
        return InputError(
            f"{self._port.name}: a line was corrupted on the way. "
            "Use another cable, and close any program that is using the port."
        )

    def _read_more(self, deadline: float) -> None:
        data = self._port.receive()
        if not data or time.monotonic() > deadline:
            raise InputError(
                f"{self._port.name}: the board has fallen silent. "
                "Check its cable and power, reset it, and try again."
            )
        self._unread += data

    def _exit_error(self, deadline: float) -> InputError:
        """Return the error that says why the board's program has ended."""
        while self._unread.count(_END) < 2:
            self._read_more(deadline)
        traceback = self._unread.split(_END)[1].decode(errors="replace")
        if "a corrupted line" in traceback:
            return self._corruption_error()
        return board_error(self._port.name, traceback.strip() or "that its program has ended")

    def _read_chunk(self) -> bytes:
        """Return the body of the shim's next line, and pass on any output before it."""
        deadline = time.monotonic() + _CALL_TIMEOUT_S
        while True:
            line, newline, rest = self._unread.partition(b"\n")
            if _END in line:
                raise self._exit_error(deadline)
            if not newline:
                self._read_more(deadline)
                continue
            self._unread, line = rest, line.rstrip(b"\r")
            calls = _START_OF_CALLS.search(line)
            if printed := line[: calls.start() if calls else None].decode(errors="replace"):
                if printed.startswith("MemoryError"):  # the firmware would only crash again
                    raise board_error(self._port.name, printed)
                self._on_output(printed.rstrip())
            if calls:
                try:
                    return self._received.verify(line[calls.start() + len(START_MARK) :])
                except SerialLinkError:
                    raise self._corruption_error() from None

    def receive(self) -> list[list[Any]]:
        """Return the board's next calls. The board then waits for an answer."""
        text = b""
        while True:
            chunk = self._read_chunk()
            text += chunk[1:]
            if chunk[:1] == LAST:
                calls: list[list[Any]] = json.loads(b"[" + text[:-1] + b"]")
                return calls

    def send(self, answer: list[Any]) -> None:
        """Send an answer, in chunks that fit the board's input buffer."""
        text = json.dumps(answer, separators=(",", ":")).encode()
        while len(text) > CHUNK_BYTES:
            self._write(MORE + text[:CHUNK_BYTES])
            self.receive()  # the board's input buffer is empty again
            text = text[CHUNK_BYTES:]
        self._write(LAST + text)

    def _write(self, body: bytes) -> None:
        self._port.send(START_MARK + self._sent.append_to(body) + b"\n")
