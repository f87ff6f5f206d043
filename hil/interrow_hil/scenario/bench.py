"""The test bench, which connects a board to a broker and a host and records what happens."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from interrow.store.database import LoggerName
from interrow_hil.scenario.broker_proxy import BrokerProxy
from interrow_hil.scenario.host import ScenarioHost
from interrow_hil.scenario.observations import Observations
from interrow_hil.scenario.setup import ScenarioSetup
from interrow_hil.virtual_board import Event, VirtualBoard


class Bench:
    """A running broker and host, and the observations of the boards that are run against them."""

    def __init__(self, setup: ScenarioSetup, store: Path, host_prelude: str = "") -> None:
        self.observations = Observations(setup.start)
        self._setup = setup
        logger = LoggerName(str(setup.plan.site.site.id), setup.plan.logger.id)
        self._host = ScenarioHost(
            store, logger, setup.faults, setup.start, self._record_event, host_prelude
        )
        try:
            self._host.advance_to(setup.start)
        except BaseException:  # Ctrl-C too: a broker left running holds up the exit
            self.close()
            raise

    def _record_event(self, event: Event) -> None:
        self.observations.add_event(event)

    def run(self, board: VirtualBoard, seconds: int, progress: Callable[[int], None]) -> None:
        """Run a board for `seconds`, and then until its records are delivered.

        `progress` is called with the number of hours done.
        """

        def listen(event: Event) -> dict[str, Any] | None:
            self._record_event(event)
            match event["event"]:
                case "connect":
                    return proxy.connect(event["time"])
                case "send":
                    answer = proxy.send(event["time"], bytes.fromhex(event["data"]))
                    return answer | {
                        "stop_requested": self.observations.is_delivered_since(seconds)
                    }
                case "close":
                    proxy.close()
                case "hour":
                    progress(self.observations.now // 3600)
            return None

        with closing(BrokerProxy(self._host, self._record_event)) as proxy:
            if self._setup.port:
                from interrow_hil.wired.run import run_on_port

                run_on_port(board, self._setup.port, listen)
            else:
                board.run_monitored(listen)

    def close(self) -> None:
        """Stop the host and the broker."""
        self._host.close()
