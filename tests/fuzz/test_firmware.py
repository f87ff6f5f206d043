"""Fuzzes the firmware's parsers on MicroPython, in a small heap. The cases are made in board/."""

import ast
import json
import subprocess
from functools import cache
from pathlib import Path

import pytest

from interrow.deploy.sources import collect_sources
from interrow.store.database import LoggerName, Store
from interrow.store.receiver import Receiver
from interrow_hil.virtual_board import micropython_command, write_tree
from tests.fuzz.scale import scaled

pytestmark = pytest.mark.usefixtures("real_interpreter")

HEAP_KB = 192  # a Pico W's, though objects here are twice the size
CASES = {
    "sdi12.values": 4000,
    "sdi12.bus": 600,
    "nmea.sentences": 4000,
    "nmea.stream": 600,
    "dns.replies": 3000,
    "mqtt.packets": 600,
    "uplink.commands": 6000,
    "uplink.conversation": 300,
    "journal.frames": 3000,
    "journal.journals": 300,
}
DRIVERS = "acclima apogee_si400 atmos41 cs655 gps sdi12 sdi12_generic sn500 teros12"
MODULES = [
    "interrow_hil.board.checksums",
    "interrow_logger.telemetry.uplink",
    "interrow_logger.telemetry.wifi",
    "interrow_logger.recorder",
    *(f"interrow_logger.drivers.{name}" for name in DRIVERS.split()),
]


@cache
def firmware():
    return collect_sources(MODULES)


@cache
def with_step_counter(source):
    """Return source that counts each turn of each loop, so a hang is found without a timer."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.For | ast.While):
            node.body.insert(0, ast.parse("_step()").body[0])
    return f"from doubles import step as _step\n{ast.unparse(tree)}\n"


def fuzz(folder, target, cases, sources):
    files = {path: with_step_counter(source).encode() for path, source in sources.items()}
    files |= {
        path.name: path.read_bytes() for path in Path(__file__).with_name("board").glob("*.py")
    }
    write_tree(folder, files)
    command = [*micropython_command(HEAP_KB), "main.py", *target.split("."), str(cases)]
    process = subprocess.run(command, cwd=folder, capture_output=True)
    lines = process.stdout.splitlines()
    output = b"\n".join([*lines[-12:], process.stderr]).decode(errors="replace")
    # The interpreter's launcher does not pass its exit status on.
    assert lines and lines[-1].startswith(b"{"), output
    receiver = Receiver(Store(":memory:"))
    for line in lines[:-1]:
        _, topic, payload = line.split(b" ", 2)
        receiver.receive(LoggerName("north", "a"), topic.decode(), payload)
        # The logger would send it again for ever.
        assert not receiver.counts["refused"], f"the host refuses {line}"
    result = json.loads(lines[-1])
    assert result["growth"] < 2048, "the live heap grows"
    return result


@pytest.mark.parametrize("target", CASES)
def test_no_input_crashes_hangs_or_fills_the_heap(tmp_path, target):
    cases = scaled(CASES[target])
    result = fuzz(tmp_path, target, cases, firmware())
    print(target, cases, result)
    assert (
        min(result["outcomes"].get(outcome, 0) for outcome in ("accepted", "refused"))
        > 0.12 * cases
    )


@pytest.mark.parametrize(
    ("target", "module", "correct", "planted", "symptom"),
    [
        ("sdi12.values", "sdi12_sensor", "reply[-3:] != checksum(reply[:-3])", "reply[-1:] != checksum(reply[:-3])[-1:]", "a wrong value"),
        ("dns.replies", "telemetry/dns", "except IndexError", "except KeyError", "IndexError"),
        ("journal.frames", "storage/frames", "file.seek(position)", "file.seek(0)", "Hang: steps"),
        ("dns.replies", "telemetry/dns", "connection.close()", "globals().setdefault('asked', []).append(query)", "the live heap grows"),
    ],
    ids=["wrong value", "crash", "hang", "leak"],
)  # fmt: skip
def test_a_planted_bug_is_caught(tmp_path, target, module, correct, planted, symptom):
    path = f"interrow_logger/{module}.py"
    assert correct in firmware()[path]
    sources = firmware() | {path: firmware()[path].replace(correct, planted)}
    with pytest.raises(AssertionError, match=symptom):
        fuzz(tmp_path, target, 100, sources)
