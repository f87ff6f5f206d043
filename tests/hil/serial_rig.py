"""A blank MicroPython behind a pty, and a cable to it that behaves as a real board's does."""

import io
import os
import re
import select
import subprocess
import threading
import tty
from contextlib import closing, contextmanager

from interrow_hil.virtual_board import micropython_command

# The unix port cannot reset, so it counts the times that it was told to.
_MACHINE = """
import os, sys
sys.path.append(os.getcwd() + "/lib")
class Machine:
    resets = 0
    def reset(self):
        self.resets += 1
sys.modules["machine"] = machine = Machine()
"""


@contextmanager
def pty():
    """Yield the file of the board's end of a pty, and the name of the host's end."""
    board_fd, host_fd = os.openpty()
    tty.setraw(host_fd)
    with io.FileIO(board_fd, "r+") as board_end, io.FileIO(host_fd):
        yield board_end, os.ttyname(host_fd)


@contextmanager
def blank_board(flash, heap_kb=2048, program=""):
    """Yield the pty of a board whose file system is the folder `flash`, after it runs `program`."""
    flash.mkdir(exist_ok=True)
    command = [*micropython_command(heap_kb), "-i", "-c", _MACHINE + program]
    with (
        pty() as (end, name),
        subprocess.Popen(command, stdin=end, stdout=end, stderr=end, cwd=flash) as process,
    ):
        try:
            yield name
        finally:
            process.kill()


class Cable(threading.Thread):
    """Ends the shim's lines with "\\r\\n". What `up` and `down` return is passed on."""

    def __init__(self, host_end, name, board_port):
        super().__init__()
        self.name = name
        self.up = self.down = lambda data: data
        self._host = host_end
        self._board = os.open(board_port, os.O_RDWR | os.O_NOCTTY)
        self._is_unplugged = False
        self.start()

    def run(self):
        while not self._is_unplugged:
            for end in select.select([self._host, self._board], [], [], 0.02)[0]:
                if end is self._host:
                    os.write(self._board, self.down(end.read(4096)))
                else:
                    self._host.write(self.up(re.sub(rb"(~.*)\n", rb"\1\r\n", os.read(end, 4096))))
        self._host.close()
        os.close(self._board)

    def close(self):
        self._is_unplugged = True
        self.join()


@contextmanager
def cable_to(board_port):
    with pty() as (end, name), closing(Cable(end, name, board_port)) as cable:
        yield cable
