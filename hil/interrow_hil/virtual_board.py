"""The host's handle on a virtual board: it writes the board's folder and runs it as a process.

The process runs `interrow_hil.board` and the firmware, and reports events as lines of JSON.
"""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from interrow.deploy.boards import BOARDS
from interrow.deploy.bundle import build_bundle, build_library
from interrow.deploy.devices import PlannedDevice
from interrow.deploy.plan import LoggerPlan
from interrow.variables import find_variable
from interrow_hil.field.signals import Signals
from interrow_hil.twins import sensed_columns, series_by_output

Event = dict[str, Any]
EventHandler = Callable[[Event], dict[str, Any] | None]  # must answer events that have "asks"
WIFI_PASSWORD = "simulated"
# Printed when a file that was open at a power cut is collected, and finds its flash gone.
_STALE_FILE_ERRORS = (
    "OSError: [Errno 5] EIO",
    "MemoryError: memory allocation failed, heap is locked",
)


class FaultChange(NamedTuple):
    """The start of a fault at a second of the run, or its end if `kind` is "-"."""

    second: int
    target: str
    kind: str
    size: float = 0.0


class BenchError(RuntimeError):
    """A failure of the virtual board, broker or host itself, and not of the logger under test."""


def has_micropython() -> bool:
    """Return whether MicroPython is installed, and INTERROW_NO_MICROPYTHON does not disable it."""
    is_installed = find_spec("micropython_unix") is not None
    return is_installed and not os.environ.get("INTERROW_NO_MICROPYTHON")


def micropython_command(heap_kb: int = 2048) -> list[str]:
    """Return the command that starts MicroPython with a heap of this size."""
    return [sys.executable, "-m", "micropython_unix", "-X", f"heapsize={heap_kb}K"]


def write_tree(folder: Path, files: dict[str, bytes]) -> None:
    """Write files under a folder by their relative paths, creating subfolders as needed."""
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)


def read_board_time(folder: Path) -> float:
    """Return the simulated Unix time of the last transmission by the board in this folder."""
    return float((folder / "now").read_bytes() or 0)


def _is_angle(column: str) -> bool:
    variable = find_variable(column)
    return variable is not None and variable.unit == "deg"


@dataclass
class VirtualBoard:
    """A planned logger on emulated hardware, exposed to `signals` for `seconds` of simulated time.

    Running it again in the same folder keeps the flash, as a new deployment would.
    """

    plan: LoggerPlan
    signals: Signals
    folder: Path
    seconds: int
    seed: int = 1
    changes: list[FaultChange] = field(default_factory=list)
    heap_kb: int = 2048
    flash_kb: int | None = None
    first_tick: int = 0
    reply_timeout_ms: int = 5000  # real time to wait for a broker's answer
    dns_port: int = 0
    mqtt_password: str = ""
    is_paced: bool = False  # whether it waits at a "step" event every 15 simulated minutes
    real_interpreter: bool = field(default_factory=has_micropython)
    replaced_files: dict[str, bytes] = field(default_factory=dict)

    def now(self) -> float:
        """Return the simulated Unix time of the board's last transmission."""
        return read_board_time(self.folder)

    def _twin_settings(self, device: PlannedDevice, channels: list[str]) -> dict[str, Any]:
        """Return the settings with which the board creates a device's twin."""
        series_names = series_by_output(device, self.signals)
        signals = {output: channels.index(name) for output, name in series_names.items()}
        if not device.outputs or device.spec.on != "sdi12":
            signals["panel"] = channels.index("T_PANEL")
        parent_name = device.parent and device.parent.name
        settings: dict[str, Any] = {
            "name": device.name,
            "type": device.type,
            "on": parent_name,
            "signals": signals,
        }
        sampling = {"index": list(self.plan.devices).index(device.name), "every": device.every}
        if device.type == "gps":
            settings["moves"] = "GPS_NORTH" in channels
        if device.spec.numbered_outputs:
            settings["angles"] = [
                output for output, column in sensed_columns(device).items() if _is_angle(column)
            ]
        return settings | sampling | device.settings

    def prepare(self, blank: bool = False) -> None:
        """Write the firmware, the emulator, the field and the faults to the folder.

        With `blank`, the board starts with no firmware installed.
        """
        twins = [
            self._twin_settings(device, list(self.signals.series))
            for device in self.plan.devices.values()
        ]
        # Twins interpolate between steps, and an angle must not go the long way round.
        series = {
            name: np.unwrap(values, period=360) if _is_angle(name) else values
            for name, values in self.signals.series.items()
        }
        files = build_bundle(self.plan, compiled=self.real_interpreter) | self.replaced_files
        files["secrets.json"] = json.dumps(
            {"wifi": WIFI_PASSWORD, "mqtt": self.mqtt_password}
        ).encode()
        modules = [
            "monitored",
            "serial_port",
            *(f"chips.{device.type}" for device in self.plan.devices.values()),
        ]
        modules += [] if self.real_interpreter else ["on_cpython"]
        emulator = build_library(
            (f"interrow_hil.board.{module}" for module in modules), compiled=self.real_interpreter
        )
        write_tree(self.folder / "bundle", files)
        write_tree(self.folder / "emulator", emulator)
        blocks = (self.flash_kb or BOARDS[self.plan.logger.board].flash_kb) // 4
        if not self.real_interpreter:
            (self.folder / "flash").mkdir(exist_ok=True)
        elif not (self.folder / "flash.bin").exists():
            (self.folder / "flash.bin").write_bytes(b"\xff" * blocks * 4096)
        np.column_stack(list(series.values())).astype("<f4").tofile(self.folder / "field.bin")
        changes = sorted(self.changes, key=lambda change: change.second)
        (self.folder / "faults.txt").write_text(
            "".join(" ".join(map(str, change)) + "\n" for change in changes)
        )
        setup = {
            "start": int(self.signals.times[0]),
            "seconds": self.seconds,
            "seed": self.seed,
            "channels": len(series),
            "blocks": blocks,
            "first_tick": self.first_tick,
            "reply_timeout_ms": self.reply_timeout_ms,
            "dns_port": self.dns_port,
            "is_paced": self.is_paced,
            "wifi_password": WIFI_PASSWORD,
            "files": [] if blank else list(files),
            "devices": twins,
        }
        (self.folder / "board.json").write_text(json.dumps(setup))

    def command(self, action: str) -> list[str]:
        """Return the command that runs the Python code `action` in the board's interpreter."""
        folder = self.folder.absolute().as_posix()
        lines = [f"import sys; folder = {folder!r}; sys.path.insert(0, folder + '/emulator')"]
        if not self.real_interpreter:
            lines.append("from interrow_hil.board.on_cpython import install_shims; install_shims()")
        lines.append(action)
        # -S keeps the installed packages away, so that the bundle is all that CPython can see.
        interpreter = (
            micropython_command(self.heap_kb)
            if self.real_interpreter
            else [sys.executable, "-I", "-S", "-u"]
        )
        return [*interpreter, "-c", "\n".join(lines)]

    @contextmanager
    def on_serial_port(self, run_seconds: int) -> Iterator[str]:
        """Yield the pty's name for a blank board, which runs for `run_seconds` after a reset."""
        import tty  # not on Windows

        self.prepare(blank=True)
        action = "from interrow_hil.board.serial_port import ReplBoard\n"
        command = self.command(f"{action}repl_board = ReplBoard(folder, {run_seconds})")
        command.insert(-2, "-i")
        board_end, host_end = os.openpty()
        tty.setraw(host_end)
        try:
            with subprocess.Popen(
                command, stdin=board_end, stdout=board_end, stderr=board_end
            ) as process:
                try:
                    yield os.ttyname(host_end)
                finally:
                    process.kill()
        finally:
            os.close(board_end)
            os.close(host_end)

    def events(self) -> Iterator[Event]:
        """Run to the end on real sockets, and yield each event.

        A line that the firmware prints is an "output" event.
        """
        with self._running("main", "Board") as process:
            for event in _parse_events(process.stdout or []):
                yield event
                if event.get("asks") and process.stdin:
                    with suppress(BrokenPipeError):  # The board's output then says why it died.
                        os.write(process.stdin.fileno(), b"{}\n")

    def run_monitored(self, listener: EventHandler) -> None:
        """Run to the end with the journal and samples observed, and `listener` as the network."""
        with self._running("monitored", "MonitoredBoard") as process:
            for event in _parse_events(process.stdout or []):
                answer = listener(event)
                if event.get("asks"):
                    print(json.dumps(answer), file=process.stdin, flush=True)

    @contextmanager
    def _running(self, module: str, class_name: str) -> Iterator["subprocess.Popen[str]"]:
        self.prepare()
        command = self.command(
            f"from interrow_hil.board.{module} import {class_name}\n{class_name}(folder).run()"
        )
        pipes: dict[str, Any] = {
            "stdin": subprocess.PIPE,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.STDOUT,
        }
        with subprocess.Popen(command, text=True, errors="replace", **pipes) as process:
            try:
                yield process
            finally:
                process.kill()


def _parse_events(lines: Iterable[str]) -> Iterator[Event]:
    """Yield the events in a board's output, and raise BenchError if it stops before "end"."""
    printed = []
    for line in lines:
        if line.startswith("{"):
            event: Event = json.loads(line)
            yield event
            if event["event"] == "end":
                return
        elif line.strip() not in _STALE_FILE_ERRORS:
            printed.append(line)
            yield {"event": "output", "text": line.rstrip()}
    raise BenchError(f"The virtual board stopped early:\n{''.join(printed[-30:])}")
