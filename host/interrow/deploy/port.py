"""A board on a serial port, spoken to through MicroPython's raw REPL."""

import contextlib
import io
import json
import time
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from interrow.errors import InputError

_PATIENCE_S = 60  # a scan of an SDI-12 bus is silent for half a minute
_SILENCE_S = 10  # ends any one read or write; longer than the watchdog lets a program be busy
_CURES = {
    "ImportError": "Run `interrow logger deploy` first.",
    "MemoryError": "It is out of memory: use fewer devices, or a board with more.",
    "ENOSPC": "Its flash is full: remove some files.",
    "OSError: 28": "Its flash is full: remove some files.",
}


def board_error(name: str, traceback_text: str) -> InputError:
    """From a traceback that the board has printed."""
    last = traceback_text.strip().splitlines()[-1]
    cure = next((cure for sign, cure in _CURES.items() if sign in last), "Try again.")
    return InputError(f"{name}: the board says {last}. {cure}")


class BoardPort:
    def __init__(self, name: str, transport: SerialTransport) -> None:
        self.name = name
        self._transport = transport

    def run(self, code: str) -> bytes:
        """What the code prints."""
        printed, complaint = self._transport.exec_raw(code, timeout=_PATIENCE_S)
        if complaint:
            raise board_error(self.name, complaint.decode(errors="replace"))
        return bytes(printed).strip()

    def start(self, code: str) -> None:
        """Leave the code running, to be spoken to by `send` and `receive` until `interrupt`."""
        self._transport.exec_raw_no_follow(code)

    def send(self, data: bytes) -> None:
        self._transport.serial.write(data)

    def receive(self) -> bytes:
        """What has come, or nothing after a long silence."""
        serial = self._transport.serial
        return bytes(serial.read(serial.in_waiting or 1))

    def interrupt(self) -> None:
        """Stop whatever is running, and wait for the prompt."""
        with contextlib.redirect_stdout(io.StringIO()):  # mpremote prints what it did not expect
            self._transport.enter_raw_repl(soft_reset=False, timeout_overall=_SILENCE_S)

    def call_raw(self, function: str, *arguments: int | str) -> bytes:
        """Call a function of the firmware's console."""
        return self.run(f"import interrow_logger.console as c\nc.{function}(*{arguments!r})")

    def call(self, function: str, *arguments: int | str) -> Any:
        return json.loads(self.call_raw(function, *arguments))

    def attach(self) -> dict[str, Any]:
        described: dict[str, Any] = self.call("attach", round(time.time()))
        return described

    def write_file(self, path: str, content: bytes) -> None:
        try:
            self._transport.fs_writefile(path, content, chunk_size=1024)
        except TransportExecError as error:
            raise board_error(self.name, error.error_output) from None


RESTART_SCRIPT = """
import machine
try:
    from interrow_logger.boot import restart
except ImportError:
    machine.reset()
restart("console")
"""


@contextlib.contextmanager
def open_board(name: str) -> Iterator[BoardPort]:
    """Interrupt the logger, and restart it afterwards whatever happens."""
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
        transport.serial.close()  # which the above does not reach once the cable is out
