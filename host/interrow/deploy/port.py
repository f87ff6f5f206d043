"""Talks to a board on a serial port, through MicroPython's raw REPL."""

import contextlib
import io
import json
import time
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from interrow.errors import InputError

_RUN_TIMEOUT_S = 60  # a scan of an SDI-12 bus is silent for half a minute
_SILENCE_S = 10  # for one read or write; longer than the watchdog's time-out
_HINTS = {
    "ImportError": "Run `interrow logger deploy` first.",
    "MemoryError": "The board is out of memory: use fewer devices, or a board with more.",
    "ENOSPC": "The board's flash is full: remove some files.",
    "OSError: 28": "The board's flash is full: remove some files.",
}

RESTART_SCRIPT = """
import machine
try:
    from interrow_logger.boot import restart
except ImportError:
    machine.reset()
restart("console")
"""


def board_error(name: str, traceback_text: str) -> InputError:
    """Return an error, with a hint, for a traceback that the board on port `name` printed."""
    last_line = traceback_text.strip().splitlines()[-1]
    hint = next((hint for symptom, hint in _HINTS.items() if symptom in last_line), "Try again.")
    return InputError(f"{name}: the board says {last_line}. {hint}")


class BoardPort:
    """A connection to a board's prompt. Get one from `open_board`."""

    def __init__(self, name: str, transport: SerialTransport) -> None:
        self.name = name
        self._transport = transport

    def run(self, code: str) -> bytes:
        """Run code on the board, and return what it prints. Raise InputError if it fails."""
        printed, traceback = self._transport.exec_raw(code, timeout=_RUN_TIMEOUT_S)
        if traceback:
            raise board_error(self.name, traceback.decode(errors="replace"))
        return bytes(printed).strip()

    def start(self, code: str) -> None:
        """Start code and leave it running, for `send` and `receive`, until `interrupt`."""
        self._transport.exec_raw_no_follow(code)

    def send(self, data: bytes) -> None:
        """Write bytes to the running program's standard input."""
        self._transport.serial.write(data)

    def receive(self) -> bytes:
        """Return what the running program has printed, or nothing after a long silence."""
        serial = self._transport.serial
        return bytes(serial.read(serial.in_waiting or 1))

    def interrupt(self) -> None:
        """Stop whatever is running, and wait for the prompt."""
        with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            self._transport.enter_raw_repl(soft_reset=False, timeout_overall=_SILENCE_S)

    def call_raw(self, function: str, *arguments: int | str) -> bytes:
        """Call a function of `interrow_logger.console`, and return what it prints."""
        return self.run(f"import interrow_logger.console as c\nc.{function}(*{arguments!r})")

    def call(self, function: str, *arguments: int | str) -> Any:
        """Call a function of `interrow_logger.console`, and return its decoded JSON."""
        return json.loads(self.call_raw(function, *arguments))

    def attach(self) -> dict[str, Any]:
        """Have the logger save what a restart would lose, and return its identity and status."""
        description: dict[str, Any] = self.call("attach", round(time.time()))
        return description

    def write_file(self, path: str, content: bytes) -> None:
        """Write a file to the board's flash."""
        try:
            self._transport.fs_writefile(path, content, chunk_size=1024)
        except TransportExecError as error:
            raise board_error(self.name, error.error_output) from None


@contextlib.contextmanager
def open_board(name: str) -> Iterator[BoardPort]:
    """Interrupt the logger on port `name`, yield the port, and always restart the logger."""
    try:
        transport = SerialTransport(name, baudrate=115200, timeout=_SILENCE_S)
        port = BoardPort(name, transport)
        try:
            transport.serial.write_timeout = _SILENCE_S
            port.interrupt()
        except BaseException:
            transport.close()
            raise
    except (TransportError, OSError, ValueError) as error:
        raise InputError(
            f"{name}: no MicroPython board answers ({error}). "
            "Check the port and cable, and close any program that is using them."
        ) from None
    try:
        yield port
    except (TransportError, OSError, json.JSONDecodeError) as error:
        raise InputError(f"{name}: the board stopped answering ({error}). Try again.") from None
    finally:
        with contextlib.suppress(TransportError, OSError):
            transport.exec_raw_no_follow(RESTART_SCRIPT)
        with contextlib.suppress(OSError):
            transport.close()
        transport.serial.close()  # transport.close() fails before this if the cable is out
