"""The virtual board behind a serial port, with MicroPython's REPL on standard input and output."""

import sys

from interrow_hil.board import machine
from interrow_hil.board.main import Board
from interrow_hil.board.world import NEVER


class ReplBoard:
    """A board that runs for `run_seconds` after each reset, then stops time until a Ctrl-C."""

    def __init__(self, folder: str, run_seconds: int) -> None:
        self._board = Board(folder)
        self._run_us = run_seconds * 1000000
        self._board.world.events = open(folder + "/events", "w")  # noqa: SIM115
        self.due_us = NEVER
        machine.reset = self.reset
        machine.circuit.power_up()

    def reset(self) -> None:
        """Boot the firmware. This replaces `machine.reset`."""
        world = self._board.world
        self.due_us = world.us + self._run_us
        world.set_alarm(self)
        machine.last_reset_cause = machine.WDT_RESET
        self._board.run()

    def on_alarm(self) -> None:
        """Wait for a Ctrl-C, and then interrupt the firmware."""
        self.due_us = NEVER
        self._board.stack.write_clock_file()
        while sys.stdin.read(1) not in ("\x03", ""):
            pass
        raise KeyboardInterrupt
