"""Fixtures and helpers that the tests of several packages share."""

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
_NO_DATA = "the real field data in ../shared/data are absent"

# The tests' processes fill the cores already, and idle BLAS threads spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def interrow(*arguments, **options):
    command = [sys.executable, "-m", "interrow", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def eventually(check, seconds=40, pause=0.02):
    """Call `check` until it returns a true value, and return that value."""
    deadline = time.monotonic() + seconds
    while not (result := check()):
        assert time.monotonic() < deadline, f"the condition was not met within {seconds} s"
        time.sleep(pause)
    return result


def is_up(port):
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _fail_if_skipped_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _fail_if_skipped_in_ci((yield))


def _fail_if_skipped_in_ci(report):
    """Under CI, turn a skip into a failure, unless the test only lacks the real field data."""
    if os.environ.get("CI") and report.skipped and _NO_DATA not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"No test may be skipped under CI: {report.longrepr}"
    return report


def lacking(what):
    pytest.skip(f"{what} is not installed")


def program(name):
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin") or lacking(name)


@pytest.fixture(scope="session")
def data():
    if not SHARED_DATA.is_dir():
        pytest.skip(_NO_DATA)
    return SHARED_DATA


@pytest.fixture(scope="session")
def real_interpreter():
    if not has_micropython():
        lacking("MicroPython")


@contextmanager
def mosquitto_with(folder, text, port):
    """Run Mosquitto. `text` is its whole configuration, which must make it listen on `port`."""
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
