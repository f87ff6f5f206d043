import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import settings

from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.broker import find_free_port
from interrow.site.loggers import BrokerAddress
from interrow_hil.virtual_board import has_micropython

ROOT = Path(__file__).parent.parent
SHARED_DATA = ROOT.parent / "shared" / "data"

# The tests' processes fill the cores already, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def interrow(*arguments, **options):
    command = [sys.executable, "-m", "interrow", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def eventually(find, seconds=40, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline, "it never came"
        time.sleep(pause)
    return found


def is_up(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def lacking(what):
    if os.environ.get("CI"):
        pytest.fail(f"{what} is not installed, and CI needs it")
    pytest.skip(f"{what} is not installed")


def program(name):
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin") or lacking(name)


@pytest.fixture(scope="session")
def data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the real field data in ../shared/data are absent")
    return SHARED_DATA


@pytest.fixture(scope="session")
def real_interpreter():
    if not has_micropython():
        lacking("MicroPython")


@contextmanager
def mosquitto_with(folder, text, port):
    """`text` is the whole configuration, and has it listen on `port`."""
    path = folder / "mosquitto.conf"
    path.write_text(text + "user root\n" * (os.geteuid() == 0))
    with subprocess.Popen([program("mosquitto"), "-c", path], stderr=subprocess.DEVNULL) as process:
        try:
            eventually(lambda: is_up(port), 10)
            yield BrokerAddress(LOOPBACK, port)
        finally:
            process.terminate()


def running_mosquitto(folder, configuration="allow_anonymous true", port=None):
    port = port or find_free_port()
    text = f"set_tcp_nodelay true\nlistener {port} {LOOPBACK}\n{configuration}\n"
    return mosquitto_with(folder, text, port)


@pytest.fixture
def mosquitto(tmp_path):
    with running_mosquitto(tmp_path) as broker:
        yield broker
