"""What the bench observed during a run. Times are seconds into the scenario."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from interrow_hil.scenario.journal import pop_frames
from interrow_hil.virtual_board import Event


@dataclass
class Boot:
    """One run of the firmware: its start, its end, why it ended, and whether a write was torn."""

    start: int
    end: int
    reason: str = "end"  # or "power", "watchdog", "reset"
    torn: bool = False


class Frame(NamedTuple):
    """A record as it was found in the journal on the flash."""

    journal: str
    seq: int
    schema: str
    integers: tuple[int | None, ...]


class FrameOrigin(NamedTuple):
    """When, in which boot and in which segment a frame was first found."""

    time: int
    boot_index: int
    segment: str


class Ack(NamedTuple):
    """An acknowledgement that the host sent."""

    time: int
    boot_index: int
    journal: str
    seq: int
    committed: int  # as another reader found the store, when the host sent this


class PublishedDecision(NamedTuple):
    """A message in which the logger published an irrigation decision."""

    time: int
    text: bytes
    retained: bool


class Observations:
    """The boots, journal frames, acknowledgements and other events of a run."""

    def __init__(self, start: int) -> None:
        self._start = start
        self._unread: dict[str, bytearray] = defaultdict(bytearray)
        self.boots: list[Boot] = []
        self.frames: dict[Frame, FrameOrigin] = {}
        self.removed_segments: dict[str, int] = {}  # when each segment went
        self.acks: list[Ack] = []
        self.firmware_errors: list[tuple[int, str]] = []
        self.hangs: list[int] = []
        self.broker_restarts: list[int] = []
        self.host_kills: list[tuple[int, int]] = []
        self.decisions: list[PublishedDecision] = []
        self.relay_pulses: list[tuple[float, float]] = []  # when the relay went on and off
        self.flash_operations = 0
        self.now = 0

    def _add_segment_change(self, path: str, start: int, data: str | None) -> None:
        if data is None:
            self.removed_segments[path] = self.now
            return
        if start == 0:
            self._unread[path].clear()
        self._unread[path] += bytes.fromhex(data)
        folder, name = path.split("/")
        journal, schema = folder.partition("-")[2], name.removesuffix(".seg").partition("-")[2]
        for seq, integers in pop_frames(self._unread[path]):
            origin = FrameOrigin(self.now, len(self.boots) - 1, path)
            self.frames.setdefault(Frame(journal, seq, schema, integers), origin)

    def add_event(self, event: Event) -> None:
        """Record one event from the board, the broker proxy or the host."""
        time = event["time"] - self._start if "time" in event else self.now
        self.now = max(self.now, time)
        match event["event"]:
            case "boot":
                self.boots.append(Boot(time, time))
            case "stop":
                self.boots[-1] = Boot(
                    self.boots[-1].start, time, event["reason"], event.get("torn", False)
                )
            case "end":
                if self.boots and self.boots[-1].reason == "end":
                    self.boots[-1].end = time
                self.flash_operations += event.get("flash_operations", 0)
            case "segment":
                self._add_segment_change(event["path"], event["start"], event["data"])
            case "ack":
                boot_index = len(self.boots) - 1
                self.acks.append(
                    Ack(time, boot_index, event["journal"], event["seq"], event["committed"])
                )
            case "violation":
                self.firmware_errors.append((time, f"broke a datasheet's rule: {event['what']}"))
            case "output" if not event["text"].startswith((" ", "Traceback")):
                self.firmware_errors.append((time, f"printed {event['text']}"))
            case "decision":
                self.decisions.append(PublishedDecision(time, event["text"], event["retained"]))
            case "relay" if event["on"]:
                self.relay_pulses.append((event["second"], math.inf))
            case "relay":
                self.relay_pulses[-1] = (self.relay_pulses[-1][0], event["second"])
            case "hang":
                self.hangs.append(time)
            case "broker_restart":
                self.broker_restarts.append(time)
            case "host_kill":
                self.host_kills.append((time, event["until"] - self._start))

    def is_delivered_since(self, time: int) -> bool:
        """Return whether a record was journalled since `time`, and the newest is acknowledged."""
        if not (self.frames and self.acks):
            return False
        frame, origin = next(reversed(self.frames.items()))
        ack = self.acks[-1]
        return origin.time >= time and ack.journal == frame.journal and ack.seq >= frame.seq
