"""Starts the station under the watchdog, and restarts it after any failure.

A newer host uses this module's public names on boards with older firmware, so they must stay.
"""

import gc
import json
import os
import sys
import time
from typing import Any, Final

import machine

from interrow_logger.storage.files import read_json, write_atomic

_WATCHDOG_MS: Final = 8000  # the RP2040's limit is 8388
CONSOLE_SECONDS: Final = 1800

station: Any = None
console_seconds_left = 0
_timer: Any = None  # kept here so that it is not garbage collected


def _reset_cause() -> str:
    """Return why the last run ended: the cause saved by `restart`, "watchdog" or "power"."""
    try:
        cause: str = read_json("stopped.json", "")
        if cause:
            os.remove("stopped.json")
            return cause
    except OSError:
        pass
    return "watchdog" if machine.reset_cause() == machine.WDT_RESET else "power"


def restart(cause: str) -> None:
    """Save `cause` for the next run to report, and reset the board."""
    try:
        write_atomic("stopped.json", json.dumps(cause))
    except OSError:
        pass
    machine.reset()


def _yield_to_console(watchdog: Any) -> None:
    """Feed the watchdog, which cannot be stopped, while someone uses the console.

    Feeding ends after `CONSOLE_SECONDS`, so that a forgotten cable costs few records.
    """
    global console_seconds_left, _timer

    def feed(timer: Any) -> None:
        global console_seconds_left
        console_seconds_left -= 1
        if console_seconds_left > 0:
            watchdog.feed()

    console_seconds_left = CONSOLE_SECONDS
    _timer = machine.Timer(0 if sys.platform == "esp32" else -1)
    _timer.init(period=1000, mode=machine.Timer.PERIODIC, callback=feed)


def start() -> None:
    """Run the station until a fault restarts the board or the console interrupts."""
    global station
    watchdog = machine.WDT(timeout=_WATCHDOG_MS)
    gc.threshold(8192)  # collect often, so that long-lived objects do not fragment the heap
    try:
        try:
            from interrow_logger.station import Station

            station = Station()
            try:
                station.run(watchdog, _reset_cause())
            except (Exception, KeyboardInterrupt):
                if station.relay:
                    station.relay.switch_off()
                raise
        except Exception as error:  # noqa: BLE001  # nobody is in the field to read a traceback
            sys.print_exception(error)
            watchdog.feed()
            time.sleep_ms(5000)  # allows an interrupt, and limits flash wear if the fault repeats
            restart("crash: " + repr(error)[:80])
    except KeyboardInterrupt:
        _yield_to_console(watchdog)
