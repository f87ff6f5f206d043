"""The board's pins, and the emulated parts that are wired to them."""

from typing import Any

from interrow_hil.board.world import NEVER, World


class Wire:
    """The state of one GPIO pin, and the callbacks of whatever is connected to it."""

    def __init__(self) -> None:
        self.level = 0
        self.changed_us = -NEVER
        self.owner: Any = None  # the port that drives it, if it is not plain GPIO
        self.on_change: Any = None
        self.irq_handler: Any = None  # the firmware's interrupt handler
        self.read_level: Any = None  # returns the level, or volts, that a part holds it at


class AnalogueOutput:
    """A part's second analogue output."""

    def __init__(self, millivolts: Any) -> None:
        self.millivolts = millivolts


class Circuit:
    """The board's wires, its parts by name, and its bus ports by kind and unit."""

    def __init__(self, world: World) -> None:
        self.world = world
        self.wires: dict[int, Wire] = {}
        self.parts: dict[str, Any] = {}
        self.ports: dict[tuple[str, int], Any] = {}

    def wire(self, number: int) -> Wire:
        """Return the wire of a GPIO number, creating it on first use."""
        if number not in self.wires:
            self.wires[number] = Wire()
        return self.wires[number]

    def add_parts(self, descriptions: list[dict[str, Any]]) -> None:
        """Create each described part from the module of `chips` that is named for its type."""
        for settings in descriptions:
            module = __import__(
                "interrow_hil.board.chips." + settings["type"], None, None, ["Chip"]
            )
            self.parts[settings["name"]] = module.Chip(self, settings)

    def power_up(self) -> None:
        """Release every pin and power up every part, as at a boot."""
        for wire in self.wires.values():
            wire.owner = wire.irq_handler = None
            wire.level = 0
        for part in self.parts.values():
            part.power_up()


class Part:
    """The base class of the emulated chips and sensors, which outlive the firmware's restarts.

    `settings` holds the device's settings from the site file, and under "signals" the field's
    channel for each output.
    """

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
        self._stuck_values: Any = None
        for key in ("address", "select", "input"):
            if key in settings and self.parent:
                self.parent.children[settings[key]] = self
        self.set_up()

    def set_up(self) -> None:
        """Connect the part to its wires and ports. This is called once."""

    def power_up(self) -> None:
        """Return to the state after power-on. This is called at every boot."""
        self.powered_us = self.world.us

    def power_down(self) -> None:
        """React to a power cut. This is not called at a reset."""

    def fault(self) -> str | None:
        """Return the kind of fault that this part has now, or None."""
        return self.world.faults.get(self.name)

    def sense(self, output: str, noise: float) -> float:
        """Return the field's value for an output, plus noise with the standard deviation `noise`.

        The fault "noisy" adds more noise, and "stuck" repeats the first value.
        """
        world = self.world
        value = world.signal(self.settings["signals"][output]) + world.noise(noise)
        if world.samples:
            world.samples.record(self.settings["index"], self.settings["every"])
        if world.faults or self._stuck_values:
            fault = world.faults.get(self.name)
            if fault == "noisy":
                value += world.noise(noise * world.fault_sizes[self.name])
            if fault == "stuck":
                self._stuck_values = self._stuck_values or {}
                return float(self._stuck_values.setdefault(output, value))
            self._stuck_values = None
        return value

    def report_violation(self, message: str) -> None:
        """Report that the firmware has broken a rule of this part's datasheet."""
        self.world.report_violation(self.name + ": " + message)
