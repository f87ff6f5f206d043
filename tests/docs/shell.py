"""A shell that runs the manual's commands as they are printed, on this machine alone."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import interrow
from interrow.deploy.plan import plan_logger
from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.broker import find_free_port
from interrow_hil.field.signals import simulate_field
from interrow_hil.virtual_board import VirtualBoard
from tests.conftest import ROOT, eventually, is_up

_PATH = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
_BOARD_PORT = "/dev/ttyACM0"
_HOUR = 3600
# test_installation.py installs the package. The other two commands would change the machine.
_NOT_RUN = r"pip install|python3 -m venv|systemctl |chown "


class Shell(ExitStack):
    """Runs commands in a folder. Loopback, free ports and a virtual board replace the reader's."""

    def __init__(self, folder):
        super().__init__()
        self._folder = folder
        self._exports = ""
        self._scheduler_port = find_free_port()
        self._replacements = {
            "0.0.0.0": LOOPBACK,
            "10.0.0.5:8786": f"{LOOPBACK}:{self._scheduler_port}",
            "10.0.0.5": f"{LOOPBACK} --port {self._scheduler_port}",
            " --broker-port 8883": "",
            "/etc/": "etc/",
        }

    def run(self, command):
        if _BOARD_PORT in command and _BOARD_PORT not in self._replacements:
            self._replacements[_BOARD_PORT] = self._plug_in_board()
        for printed, used in self._replacements.items():
            command = command.replace(printed, used)
        if re.match(_NOT_RUN, command):
            return
        if command.startswith("export "):
            self._exports += command.replace("...", "password") + "\n"
        elif command.startswith("make "):  # Running these would run the tests again.
            self._run_to_end(f"make --dry-run -C {ROOT} {command.removeprefix('make ')}")
        elif command.startswith("dask "):
            self._start_dask(command)
        elif re.match("interrow (serve|demo --serve)", command):
            self._serve_until_ready(command)
        else:
            self._move_aside_what_is_not_replaced(command)
            self._run_to_end(command)

    def _start(self, script, **streams):
        arguments = ["bash", "-c", self._exports + script]
        environment = os.environ | {"PATH": _PATH}
        return subprocess.Popen(arguments, cwd=self._folder, env=environment, text=True, **streams)

    def _run_to_end(self, command):
        with self._start(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
            output = process.stdout.read()
        assert process.returncode == 0, f"{command}\n{output}"

    def _serve_until_ready(self, command):
        script = f"exec {command} --port 0" + " --broker-port 0" * ("demo" not in command)
        lines = []
        with self._start(script, stderr=subprocess.PIPE) as process:
            for line in process.stderr:
                lines.append(line)
                if line.startswith("Page: "):
                    process.send_signal(signal.SIGTERM)
        assert process.returncode == 0, f"{command}\n{''.join(lines)}"

    def _start_dask(self, command):
        is_scheduler = command.startswith("dask scheduler")
        on_loopback = f"--dashboard-address {LOOPBACK}:0" + f" --host {LOOPBACK}" * (
            not is_scheduler
        )
        script = f"exec {command} --no-dashboard {on_loopback}"
        process = self.enter_context(self._start(script, stderr=subprocess.DEVNULL))
        self.callback(process.terminate)
        eventually(lambda: is_up(self._scheduler_port))

    def _plug_in_board(self):
        """Start a blank virtual board with the example station's sensors, and return its port."""
        site = interrow.load_site(self._folder / "station.toml")
        signals = simulate_field(site, int(time.time()), 24 * _HOUR, 3)
        plan = plan_logger(site, site.logger[0])
        board = VirtualBoard(plan, signals, self._folder / "board", 24 * _HOUR)
        return self.enter_context(board.on_serial_port(2 * _HOUR))

    def _move_aside_what_is_not_replaced(self, command):
        if command.startswith("interrow init"):
            (self._folder / "site.toml").unlink(missing_ok=True)
        if "-o records.sqlite" in command:
            for old in self._folder.glob("records.sqlite*"):
                old.rename(self._folder / f"old-{old.name}")
