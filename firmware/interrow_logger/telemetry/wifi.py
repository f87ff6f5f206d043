"""Wi-Fi, as the network interface of the uplink."""

from collections.abc import Generator
from typing import Any

import network

from interrow_logger.telemetry.connection import LinkTimeoutError, deadline_in, has_passed


class Wifi:
    """The board's radio, and the network that it joins."""

    def __init__(self, name: str, password: str) -> None:
        self._name = name
        self._password = password
        self._radio: Any = network.WLAN(network.STA_IF)
        self.is_on = False

    def connect(self) -> Generator[int, None, str]:
        """Join the network if necessary, and return the address of its name server."""
        self.is_on = True
        if not self._radio.isconnected():
            self._radio.active(True)
            self._radio.connect(self._name, self._password)
            deadline = deadline_in(30000)
            while not self._radio.isconnected():
                if has_passed(deadline):
                    raise LinkTimeoutError("no Wi-Fi")
                yield 250
        return str(self._radio.ifconfig()[3])

    def switch_off(self) -> None:
        """Leave the network and power the radio down, ignoring any error."""
        self.is_on = False
        try:
            self._radio.disconnect()
            self._radio.active(False)
        except (OSError, RuntimeError):
            pass
