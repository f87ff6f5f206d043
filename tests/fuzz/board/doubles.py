# ruff: noqa: PTH123, SIM115, N801, N805
"""Fake time, ports, sockets and flash for the firmware under test. Nothing reaches a network."""

import os
import sys
from errno import EAGAIN
from random import choice, randint

import vfs

_MASK, _HALF = 0x3FFFFFFF, 0x20000000
_MAX_STEPS = 200000
noted = None
steps = 0


class Hang(BaseException):
    """An endless loop. It is not an Exception, so that the firmware cannot catch it."""


def step():
    """Count one turn of a loop. The tests put a call of this in every loop of the firmware."""
    global steps
    steps += 1
    if steps > _MAX_STEPS:
        raise Hang("steps")


def begin_case():
    global steps
    steps = 0


def note(case_input):
    """Keep the input to show if this case fails."""
    global noted
    noted = case_input


def to_host(topic, text):
    """Print a message, which the test then gives to the real receiver."""
    print("message", topic, text)


class time:
    ms = _MASK - 60000  # so that the ticks wrap early in every run

    def ticks_ms():
        return time.ms & _MASK

    def ticks_add(ticks, delta):
        assert -_HALF < delta < _HALF
        return ticks + delta & _MASK

    def ticks_diff(later, earlier):
        return (later - earlier + _HALF & _MASK) - _HALF

    def sleep_us(microseconds):
        time.ms += microseconds // 1000


def finish(task, within_ms):
    """Run a task to its end in simulated time, and return its result."""
    deadline = time.ms + within_ms
    try:
        while time.ms <= deadline:
            pause = next(task)
            time.ms += pause + 1
    except StopIteration as stop:
        return stop.value
    raise Hang("ticks")


class Wire:
    """The far end of every port and socket. Its bytes arrive in pieces of any size."""

    def reset(self, answer=None, waiting=b""):
        self.answer = answer  # makes the reply to what is written
        self.waiting = waiting
        self.endless = b""  # repeated for ever once nothing else is waiting
        self.closes = False
        self.pieces = (1, 2, 7, 60, 600)
        self.is_echoing = False

    def take(self, max_bytes):
        self.waiting = self.waiting or self.endless
        piece, self.waiting = self.waiting[:max_bytes], self.waiting[max_bytes:]
        return piece


wire = Wire()


class Pin:
    OUT = 1

    def __init__(self, *_, **__):
        pass

    def value(self, level):
        pass


class UART(Pin):
    INV_TX = INV_RX = 0

    def write(self, data):
        wire.waiting, wire.is_echoing = wire.answer(data), True

    def any(self):
        if wire.is_echoing:  # the first look after a write comes before any reply
            wire.is_echoing = False
            return 0
        return min(len(wire.waiting or wire.endless), choice(wire.pieces))

    def read(self, max_bytes):
        return wire.take(max_bytes)


class Socket:
    def __init__(self, family, socket_type):
        self._is_stream = socket_type == socket.SOCK_STREAM
        self._written = b""

    def write(self, data):
        """Accept some of the data. The far end answers once all has been accepted."""
        count = min(len(data), choice((3, 9999, 9999))) if self._is_stream else len(data)
        self._written += bytes(data[:count])
        if count == len(data):
            message, self._written = self._written, b""
            reply = wire.answer(message)
            wire.waiting += reply
        return count

    def read(self, max_bytes):
        if not self._is_stream:
            return wire.take(max_bytes) or None
        if not randint(0, 20):
            raise OSError(EAGAIN)
        return wire.take(min(max_bytes, choice(wire.pieces))) or (b"" if wire.closes else None)

    def connect(self, *_):
        pass

    setblocking = close = connect


class Poller:
    def modify(self, _, event):
        self._event = event

    register = modify

    def poll(self, milliseconds):
        if self._event == select.POLLOUT or wire.waiting or wire.endless or wire.closes:
            time.ms += milliseconds
            return True
        time.ms += 500  # a long silence in few steps
        return False


class WLAN(Pin):
    def isconnected(self):
        return True

    def ifconfig(self):
        return ["127.0.0.1"] * 4

    def disconnect(self, *_):
        pass

    active = disconnect


class socket:
    AF_INET, SOCK_STREAM, SOCK_DGRAM = 2, 1, 2
    socket = Socket

    def getaddrinfo(*address):
        return [[address]]


class select:
    POLLIN, POLLOUT = 1, 4
    poll = Poller


class machine:
    Pin, UART = Pin, UART


class network:
    STA_IF, WLAN = 0, WLAN


for _module in (time, socket, select, machine, network):
    sys.modules[_module.__name__] = _module


class Flash:
    """A block device that is kept in a file, so that it takes no heap."""

    def __init__(self):
        self._file = open("flash.bin", "w+b")
        for _ in range(64):
            self._file.write(bytes(4096))

    def readblocks(self, block, buffer, offset=0):
        self._file.seek(block * 4096 + offset)
        self._file.readinto(buffer)

    def writeblocks(self, block, buffer, offset=0):
        self._file.seek(block * 4096 + offset)
        self._file.write(buffer)

    def ioctl(self, operation, _):
        return {4: 64, 5: 4096}.get(operation, 0)

    def wipe(self):
        """Make a new littlefs the current folder."""
        if "/f" in [point for _, point in vfs.mount()]:
            vfs.umount("/f")
        vfs.VfsLfs2.mkfs(self, readsize=256, progsize=256)
        vfs.mount(vfs.VfsLfs2(self, readsize=256, progsize=256, mtime=False), "/f")
        os.chdir("/f")
