"""The virtual board behind a serial port: standard input and output are MicroPython's REPL."""

import sys

from interrow_hil.board import machine
from interrow_hil.board.main import Board
from interrow_hil.board.world import NEVER


class ReplBoard:
    """Lets the firmware run for a spell after each reset, then stops time until Ctrl-C comes."""

    def __init__(self, folder: str, spell_seconds: int) -> None:
        self._board = Board(folder)
        self._spell_us = spell_seconds * 1000000
        self._board.world.events = open(folder + "/events", "w")  # noqa: SIM115
        self.due_us = NEVER
        machine.reset = self.reset
        machine.circuit.power_up()

    def reset(self) -> None:
        world = self._board.world
        self.due_us = world.us + self._spell_us
        world.set_alarm(self)
        machine.last_reset_cause = machine.WDT_RESET
        self._board.run()

    def on_alarm(self) -> None:
        self.due_us = NEVER
        self._board.stack.write_clock_file()
        while sys.stdin.read(1) not in ("\x03", ""):
            pass
        raise KeyboardInterrupt
