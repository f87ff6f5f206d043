"""The board's pins, and the emulated parts that are wired to them."""

from typing import Any

from interrow_hil.board.world import NEVER, World


class Wire:
    def __init__(self) -> None:
        self.level = 0
        self.changed_us = -NEVER
        self.owner: Any = None  # the port that drives it, if it is not plain GPIO
        self.on_change: Any = None
        self.irq_handler: Any = None  # of an interrupt
        self.read_level: Any = None  # gives the level, or volts, that a part holds it at


class AnalogueOutput:
    """A part's second analogue output."""

    def __init__(self, millivolts: Any) -> None:
        self.millivolts = millivolts


class Circuit:
    def __init__(self, world: World) -> None:
        self.world = world
        self.wires: dict[int, Wire] = {}
        self.parts: dict[str, Any] = {}
        self.ports: dict[tuple[str, int], Any] = {}

    def wire(self, number: int) -> Wire:
        if number not in self.wires:
            self.wires[number] = Wire()
        return self.wires[number]

    def add_parts(self, described: list[dict[str, Any]]) -> None:
        """Each part is emulated by the module of `chips` that is named for its type."""
        for settings in described:
            module = __import__(
                "interrow_hil.board.chips." + settings["type"], None, None, ["Chip"]
            )
            self.parts[settings["name"]] = module.Chip(self, settings)

    def power_up(self) -> None:
        for wire in self.wires.values():
            wire.owner = wire.irq_handler = None
            wire.level = 0
        for part in self.parts.values():
            part.power_up()


class Part:
    """Parts outlive the firmware's restarts."""

    FAULTS: tuple[str, ...] = ()  # the faults that a scenario can inject
    # Outputs that need no series of the simulated field.
    COMPUTED_OUTPUTS: tuple[str, ...] = ()  # worked out from other signals, or by the driver
    CONSTANT_OUTPUTS: tuple[str, ...] = ()  # fixed placeholders, which a run warns of if logged

    def __init__(self, circuit: Circuit, settings: dict[str, Any]) -> None:
        self.circuit = circuit
        self.world = circuit.world
        self.settings = settings
        self.name: str = settings["name"]
        self.parent: Any = circuit.parts.get(settings["on"])
        self.children: dict[Any, Any] = {}  # by address, select pin or input
        self.powered_us = 0
        self._held: Any = None
        for key in ("address", "select", "input"):
            if key in settings and self.parent:
                self.parent.children[settings[key]] = self
        self.set_up()

    def set_up(self) -> None:
        pass

    def power_up(self) -> None:
        self.powered_us = self.world.us

    def power_down(self) -> None:
        """At a power cut, but not at a reset."""

    def fault(self) -> str | None:
        return self.world.faults.get(self.name)

    def sense(self, output: str, noise: float) -> float:
        """The true value, with the sensor's noise, or what a fault makes of it."""
        world = self.world
        value = world.signal(self.settings["signals"][output]) + world.noise(noise)
        if world.samples:
            world.samples.record(self.settings["place"], self.settings["every"])
        if world.faults or self._held:
            fault = world.faults.get(self.name)
            if fault == "noisy":
                value += world.noise(noise * world.fault_sizes[self.name])
            if fault == "stuck":
                self._held = self._held or {}
                return float(self._held.setdefault(output, value))
            self._held = None
        return value

    def report_violation(self, what: str) -> None:
        self.world.report_violation(self.name + ": " + what)
