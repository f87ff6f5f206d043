"""Sets up a virtual board in a folder, and runs it as a process of its own."""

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
EventHandler = Callable[[Event], dict[str, Any] | None]  # it answers the events that have "asks"
WIFI_PASSWORD = "simulated"
# Printed when a file that was open at a power cut is collected, and finds its flash gone.
_STALE_FILE = ("OSError: [Errno 5] EIO", "MemoryError: memory allocation failed, heap is locked")


class FaultChange(NamedTuple):
    """A fault begins, or with kind "-" ends."""

    second: int
    target: str
    kind: str
    size: float = 0.0


class BenchError(RuntimeError):
    """The virtual board, or what it is tested with, has itself failed."""


def has_micropython() -> bool:
    return find_spec("micropython_unix") is not None and not os.environ.get(
        "INTERROW_NO_MICROPYTHON"
    )


def micropython_command(heap_kb: int = 2048) -> list[str]:
    return [sys.executable, "-m", "micropython_unix", "-X", f"heapsize={heap_kb}K"]


def write_tree(folder: Path, files: dict[str, bytes]) -> None:
    for path, content in files.items():
        (folder / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / path).write_bytes(content)


def read_board_time(folder: Path) -> float:
    """The simulated time of the board there, as of its last transmission."""
    return float((folder / "now").read_bytes() or 0)


def _is_angle(column: str) -> bool:
    variable = find_variable(column)
    return variable is not None and variable.unit == "deg"


@dataclass
class VirtualBoard:
    """Running it again in the same folder keeps the flash, as after a new deployment."""

    plan: LoggerPlan
    signals: Signals
    folder: Path
    seconds: int
    seed: int = 1
    changes: list[FaultChange] = field(default_factory=list)
    heap_kb: int = 2048
    flash_kb: int | None = None
    first_tick: int = 0
    patience_ms: int = 5000  # real time to wait for a broker's answer
    dns_port: int = 0
    mqtt_password: str = ""
    is_paced: bool = False  # it waits at each "step" event, a quarter of an hour apart
    real_interpreter: bool = field(default_factory=has_micropython)
    replaced_files: dict[str, bytes] = field(default_factory=dict)

    def now(self) -> float:
        return read_board_time(self.folder)

    def _describe(self, part: PlannedDevice, channels: list[str]) -> dict[str, Any]:
        series_names = series_by_output(part, self.signals)
        signals = {output: channels.index(name) for output, name in series_names.items()}
        if not part.outputs or part.spec.on != "sdi12":
            signals["panel"] = channels.index("T_PANEL")
        on = part.parent and part.parent.name
        described: dict[str, Any] = {
            "name": part.name,
            "type": part.type,
            "on": on,
            "signals": signals,
        }
        pace = {"place": list(self.plan.devices).index(part.name), "every": part.every}
        if part.type == "gps":
            described["moves"] = "GPS_NORTH" in channels
        if part.spec.numbered_outputs:
            described["angles"] = [
                output for output, column in sensed_columns(part).items() if _is_angle(column)
            ]
        return described | pace | part.settings

    def prepare(self, blank: bool = False) -> None:
        twins = [
            self._describe(device, list(self.signals.series))
            for device in self.plan.devices.values()
        ]
        # Chips draw a line from one step to the next, which must not go the long way round.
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
            *(f"chips.{part.type}" for part in self.plan.devices.values()),
        ]
        modules += [] if self.real_interpreter else ["on_cpython"]
        emulator = build_library(
            (f"interrow_hil.board.{it}" for it in modules), compiled=self.real_interpreter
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
            "".join(" ".join(map(str, it)) + "\n" for it in changes)
        )
        setup = {
            "start": int(self.signals.times[0]),
            "seconds": self.seconds,
            "seed": self.seed,
            "channels": len(series),
            "blocks": blocks,
            "first_tick": self.first_tick,
            "patience_ms": self.patience_ms,
            "dns_port": self.dns_port,
            "is_paced": self.is_paced,
            "wifi_password": WIFI_PASSWORD,
            "files": [] if blank else list(files),
            "devices": twins,
        }
        (self.folder / "board.json").write_text(json.dumps(setup))

    def command(self, action: str) -> list[str]:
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
        """Yields the name of a pty with a blank board, which runs for a spell after each reset."""
        import tty  # not on Windows

        self.prepare(blank=True)
        action = "from interrow_hil.board.serial_port import ReplBoard\n"
        command = self.command(f"{action}attendant = ReplBoard(folder, {run_seconds})")
        command.insert(-2, "-i")
        near, far = os.openpty()
        tty.setraw(far)
        try:
            with subprocess.Popen(command, stdin=near, stdout=near, stderr=near) as process:
                try:
                    yield os.ttyname(far)
                finally:
                    process.kill()
        finally:
            os.close(near)
            os.close(far)

    def events(self) -> Iterator[Event]:
        """Run to the end on real sockets. What the firmware prints is an "output" event."""
        with self._running("main", "Board") as process:
            for event in _parse(process.stdout or []):
                yield event
                if event.get("asks") and process.stdin:
                    with suppress(BrokenPipeError):  # its output then tells why
                        os.write(process.stdin.fileno(), b"{}\n")

    def run_monitored(self, listener: EventHandler) -> None:
        """Run to the end under witness, with the listener as the network."""
        with self._running("monitored", "MonitoredBoard") as process:
            for event in _parse(process.stdout or []):
                answer = listener(event)
                if event.get("asks"):
                    print(json.dumps(answer), file=process.stdin, flush=True)

    @contextmanager
    def _running(self, module: str, board: str) -> Iterator["subprocess.Popen[str]"]:
        self.prepare()
        command = self.command(
            f"from interrow_hil.board.{module} import {board}\n{board}(folder).run()"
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


def _parse(lines: Iterable[str]) -> Iterator[Event]:
    printed = []
    for line in lines:
        if line.startswith("{"):
            event: Event = json.loads(line)
            yield event
            if event["event"] == "end":
                return
        elif line.strip() not in _STALE_FILE:
            printed.append(line)
            yield {"event": "output", "text": line.rstrip()}
    raise BenchError(f"The virtual board stopped early:\n{''.join(printed[-30:])}")
