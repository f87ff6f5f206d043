"""Scenarios over a serial line, on MicroPython behind a pty. Run with -s to see the figures."""

import dataclasses
import io
import json
import time

import pytest

from interrow.deploy import install
from interrow.deploy import port as ports
from interrow.deploy.bundle import build_bundle
from interrow.deploy.plan import plan_logger
from interrow.deploy.port import open_board
from interrow.errors import InputError
from interrow_hil.field.signals import simulate_field
from interrow_hil.virtual_board import FaultChange, VirtualBoard, write_tree
from interrow_hil.wired import install as shim_install
from interrow_hil.wired.run import run_on_port
from interrow_logger.storage.frames import read_frames, unpack
from tests.hil.rig import HOUR, NOON, SMALL, during, logger_site, planted
from tests.hil.serial_rig import blank_board, cable_to, pty
from tests.hil.test_memory import example
from tests.hil.test_sensors import EVERYTHING

MINUTELY = "interval = 60"


class FakeHost:
    """A listener that is as much of a broker and a host as the logger needs."""

    def __init__(self, **actions):
        self.events, self._actions = [], actions

    def __call__(self, event):
        self.events.append(event)
        if event["event"] == "connect":
            self._unread = b""
        answer = {
            "open": True,
            "data": self._receive(event["data"]) if "asks" in event and "data" in event else "",
        }
        return answer | (self._actions.get(event["event"], dict)() or {})

    def _receive(self, data):
        packet = self._unread = self._unread + bytes.fromhex(data)
        if len(packet) < 3 and packet[1:] != b"\0":
            return ""
        start, length = (
            (3, packet[1] - 128 + 128 * packet[2]) if packet[1] > 127 else (2, packet[1])
        )
        if len(packet) < start + length:
            return ""
        self._unread = b""
        return self._answer(packet[0] >> 4, packet[start:]).hex()

    def _answer(self, kind, body):
        if kind != 3:
            return {1: b"\x20\2\0\0", 8: b"\x90\3" + body[:2] + b"\0", 12: b"\xd0\0"}.get(kind, b"")
        end = 2 + body[1]
        answer = b"\x40\2" + body[end : end + 2]
        if body[:end].endswith(b"records"):
            batch = json.loads(body[end + 2 :])
            ack = {"journal": batch["journal"], "batch": batch["batch"], "seq": 9999}
            # Padded, so that it cannot come to the board in one line.
            answer += b"\x30\x80\2\0\3ack" + json.dumps(ack).encode().ljust(251)
        return answer

    def events_of(self, *kinds):
        return [event for event in self.events if event["event"] in kinds]

    @property
    def records(self):
        journal = io.BytesIO(
            b"".join(bytes.fromhex(event["data"]) for event in self.events_of("segment"))
        )
        return [unpack(payload) for _, payload, _ in read_frames(journal)]


def virtual_board_for(site, seconds, **options):
    signals = simulate_field(site, NOON, seconds, 3)
    plan = plan_logger(site, site.logger[0])
    return VirtualBoard(plan, signals, site.folder / "board", seconds, **options)


@pytest.fixture
def small(tmp_path):
    return virtual_board_for(logger_site(tmp_path, SMALL, MINUTELY), 130)


@pytest.fixture
def flash(tmp_path):
    return tmp_path / "flash"


def run(board, port, **actions):
    host = FakeHost(**actions)
    run_on_port(board, port, host)
    return host


def resets_so_far(port):
    with open_board(port) as board:
        return int(board.run("import machine\nprint(machine.resets)"))


def assert_same_as_virtual(board, wired):
    """The virtual board on CPython is the one whose flash, like the wired one's, takes no time."""
    virtual = FakeHost()
    twin = dataclasses.replace(board, folder=board.folder.with_name("twin"), real_interpreter=False)
    twin.run_monitored(virtual)
    assert not wired.events_of("violation", "output")
    assert wired.records == virtual.records
    kinds = ("boot", "stop", "hang", "connect", "close", "end")
    assert wired.events_of(*kinds) == virtual.events_of(*kinds)
    assert (board.folder / "samples.bin").read_bytes() == (twin.folder / "samples.bin").read_bytes()


def test_every_driver_gives_what_it_gives_on_the_virtual_board(tmp_path, flash):
    board = virtual_board_for(logger_site(tmp_path, EVERYTHING, "interval = 300"), 630)
    with blank_board(flash) as port:
        wired = run(board, port)
    assert_same_as_virtual(board, wired)
    assert len(wired.records) == 2
    for record, segment in zip(wired.records, wired.events_of("segment"), strict=True):
        assert 0 <= segment["time"] - record[0] < 15
    assert not list(flash.iterdir())


def test_faults_and_a_hang_give_what_they_give_on_the_virtual_board(tmp_path, flash):
    changes = [
        *during(70, 130, "i2c", "hung"),
        *during(100, 200, "ticks", "drift", 0.01),
        *during(170, 260, "link", "outage"),
        FaultChange(300, "firmware", "hang"),
        FaultChange(400, "clock", "step", 30),
        *during(420, 500, "sleep", "ticks_stop"),
        *during(500, 560, "air", "garbled"),
    ]
    site = logger_site(tmp_path, SMALL, MINUTELY)
    board = virtual_board_for(site, 600, changes=changes, first_tick=2**30 - 50000)
    with blank_board(flash) as port:
        wired = run(board, port)
    assert_same_as_virtual(board, wired)
    _, hang, stop, _ = wired.events_of("boot", "hang", "stop")
    assert (stop["reason"], stop["time"] - hang["time"] <= 8) == ("watchdog", True)
    assert {record[1] for record in wired.records} == {1, 2}


def test_a_crash_is_printed_and_the_firmware_starts_again(small, flash):
    crashing = planted("sht4x", "def measure(self):", "def measure(self):\n        1 / 0")
    with blank_board(flash) as port:
        wired = run(dataclasses.replace(small, seconds=14, replaced_files=crashing), port)
    assert "ZeroDivisionError" in wired.events_of("output")[-1]["text"]
    assert wired.events_of("stop")[0]["reason"] == "reset"
    assert len(wired.events_of("boot")) == 2


def test_the_line_suits_a_real_board_and_enough_ends_the_run(small, flash):
    down, up = [], []

    def listen_in():
        cable.down = lambda data: down.append(data) or data
        cable.up = lambda data: up.append(data) or data

    def end():
        cable.down = cable.up = lambda data: data

    def enough():
        return {"stop_requested": b"".join(down).count(b"~+") > 1}

    with blank_board(flash) as port, cable_to(port) as cable:
        wired = run(
            dataclasses.replace(small, seconds=HOUR),
            cable.name,
            boot=listen_in,
            send=enough,
            end=end,
        )
    assert wired.events[-1]["time"] - NOON < 200
    assert 192 < max(map(len, down)) < 256
    assert set(b"".join(down + up)) <= {*range(32, 127), *b"\r\n"}


def test_the_ten_pits_run_in_256_kb_with_the_shim(tmp_path, flash):
    site = example("ten-pits.toml", tmp_path, "sample = 300")
    board = virtual_board_for(site, HOUR + 60, changes=[FaultChange(1000, "firmware", "hang")])
    with blank_board(flash, heap_kb=256) as port:
        wired = run(board, port)
    shim, live = (event["heap"] / 1024 for event in wired.events_of("hour"))
    print(f"live heap {live:.1f} kB, of which the shim holds {shim:.1f}")
    assert (len(wired.records), len(wired.events_of("stop"))) == (4, 1)
    assert not wired.events_of("violation", "output")


def contents(folder):
    return {
        path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")
    }


# As boot.py is left by a Ctrl-C, with a heater on. Its timer would count the seconds down.
_INTERRUPTED_LOGGER = """
class Pin:
    IN, used = 0, []
    def __init__(self, *arguments):
        Pin.used.append(arguments)
class Plate:
    settings = {"heater": 11}
class Station:
    def __init__(self):
        self.devices, self.bulk = {"plate": Plate}, bytearray(200000)
class Boot:
    CONSOLE_SECONDS, renewals = 1800, 0
    def renew(self, seconds):
        self.renewals += seconds == 1800
    console_seconds_left = property(None, renew)
machine.Pin = Pin
boot = sys.modules["interrow_logger.boot"] = Boot()
boot.station = Station()
"""


def test_a_deployed_logger_is_unloaded_fed_left_as_it_was_and_restarted(small, flash):
    deployed_files = {
        "main.py": b"# its own",
        "logger.json": b"{}",
        "secrets.json": b'{"wifi": "mine"}',
        "journal1-0a0b/00000001-abc.seg": b"real records",
        "lib/interrow_logger/__init__.py": b"",
        "lib/interrow_logger/boot.py": b"def restart(cause):\n    open('../restarted', 'w').close()",
    }
    write_tree(flash, deployed_files)
    before = contents(flash)
    write_tree(
        flash / shim_install.FOLDER, {"journal1-ffff/00000001-abc.seg": b"of an earlier run"}
    )
    with blank_board(flash, program=_INTERRUPTED_LOGGER) as port:
        wired = run(small, port)
        assert contents(flash) == before
        with open_board(port) as board:
            assert (flash.parent / "restarted").exists()
            assert board.run("print(boot.renewals > 100, Pin.used)") == b"True [(11, 0)]"
    assert len(wired.records) == 2
    assert "ffff" not in wired.events_of("segment")[0]["path"]
    assert wired.events_of("hour")[0]["heap"] < 100000


def test_the_real_firmware_takes_up_its_journal_again(tmp_path, small):
    site = logger_site(tmp_path / "field", SMALL, MINUTELY)
    deployed = virtual_board_for(site, HOUR, changes=[FaultChange(0, "link", "outage")])
    with deployed.on_serial_port(130) as port:
        with open_board(port) as board:
            install.install_bundle(
                board, deployed.plan, build_bundle(deployed.plan), lambda done: None
            )
        assert len(run(small, port).records) == 2
        with open_board(port) as board:
            description = board.attach()
    assert description["status"]["resets"] == {"console": 2}
    assert [journal[1:] for journal in description["journals"]] == [[0, 4]]


def test_a_port_with_no_board_is_refused(small, tmp_path, monkeypatch):
    monkeypatch.setattr(ports, "_SILENCE_S", 0.2)
    with pty() as (_, mute):
        for port in (mute, str(tmp_path / "absent")):
            with pytest.raises(InputError, match=f"{port}: no MicroPython board answers"):
                run(small, port)


def test_a_board_with_another_bytecode_version_is_refused(small, flash, monkeypatch):
    monkeypatch.setattr(install, "_BYTECODE_VERSION", 7)
    with blank_board(flash) as port, pytest.raises(InputError, match="runs MicroPython"):
        run(small, port)


def test_a_board_with_no_room_on_its_flash_is_refused(small):
    cramped = dataclasses.replace(small, folder=small.folder.with_name("cramped"), flash_kb=256)
    with cramped.on_serial_port(1) as port, pytest.raises(InputError, match="kB of flash free"):
        run(small, port)


@pytest.mark.parametrize("heap_kb", [24, 80])
def test_a_board_with_too_little_memory_is_reported_and_left_clean(small, flash, heap_kb):
    with blank_board(flash, heap_kb) as port:
        with pytest.raises(InputError, match=f"{port}: .* out of memory"):
            run(small, port)
        assert not list(flash.iterdir())


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError])
def test_a_failure_on_the_host_leaves_the_board_clean(small, flash, failure):
    def fail():
        raise failure

    with blank_board(flash) as port:
        with pytest.raises(failure):
            run(small, port, send=fail)
        assert (list(flash.iterdir()), resets_so_far(port)) == ([], 1)


@pytest.mark.parametrize(
    ("direction", "damage", "message"),
    [
        ("up", lambda data: data.replace(b"[", b"{"), "a line was corrupted"),
        ("down", lambda data: data.replace(b"[", b"{"), "a line was corrupted"),
        ("up", lambda data: b"", "the board has fallen silent"),
    ],
    ids=["to the host", "to the board", "silence"],
)
def test_a_damaged_or_silent_line_is_reported_and_the_board_left_clean(
    small, flash, monkeypatch, direction, damage, message
):
    monkeypatch.setattr(ports, "_SILENCE_S", 1.5)

    def damage_once(data):
        setattr(cable, direction, lambda data: data)
        return damage(data)

    with blank_board(flash) as port, cable_to(port) as cable:
        with pytest.raises(InputError, match=f"{cable.name}: {message}"):
            run(small, cable.name, connect=lambda: setattr(cable, direction, damage_once))
        assert (list(flash.iterdir()), resets_so_far(cable.name)) == ([], 1)


def test_once_its_cable_is_pulled_the_board_cleans_up_and_restarts(small, flash, monkeypatch):
    monkeypatch.setattr(shim_install, "_HOST_TIMEOUT_MS", 3000)
    with blank_board(flash) as port:
        with cable_to(port) as cable, pytest.raises(InputError, match="stopped answering"):
            run(small, cable.name, connect=cable.close)
        deadline = time.monotonic() + 10
        while list(flash.iterdir()) and time.monotonic() < deadline:
            time.sleep(0.05)
        assert (list(flash.iterdir()), resets_so_far(port)) == ([], 1)


def test_a_run_can_follow_one_that_was_cut_off(small, flash):
    with blank_board(flash) as port:
        with cable_to(port) as cable, pytest.raises(InputError):
            run(small, cable.name, segment=cable.close)
        assert list(flash.iterdir())
        assert len(run(small, port).records) == 2
        assert not list(flash.iterdir())
