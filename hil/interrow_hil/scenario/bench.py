"""Runs a board against a broker and a host."""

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
    def __init__(self, stage: ScenarioSetup, store: Path, host_prelude: str = "") -> None:
        self.observations = Observations(stage.start)
        self._stage = stage
        logger = LoggerName(str(stage.plan.site.site.id), stage.plan.logger.id)
        self._host = ScenarioHost(
            store, logger, stage.faults, stage.start, self._take, host_prelude
        )
        try:
            self._host.advance_to(stage.start)
        except BaseException:  # Ctrl-C too: a broker left running holds up the exit
            self.close()
            raise

    def _take(self, event: Event) -> None:
        self.observations.add_event(event)

    def run(self, board: VirtualBoard, seconds: int, progress: Callable[[int], None]) -> None:
        """For `seconds`, and on until all is delivered. `progress` is told the hours done."""

        def listen(event: Event) -> dict[str, Any] | None:
            self._take(event)
            match event["event"]:
                case "connect":
                    return relay.connect(event["time"])
                case "send":
                    answer = relay.send(event["time"], bytes.fromhex(event["data"]))
                    return answer | {"enough": self.observations.is_delivered_since(seconds)}
                case "close":
                    relay.close()
                case "hour":
                    progress(self.observations.now // 3600)
            return None

        with closing(BrokerProxy(self._host, self._take)) as relay:
            if self._stage.port:
                from interrow_hil.wired.run import run_on_port

                run_on_port(board, self._stage.port, listen)
            else:
                board.run_monitored(listen)

    def close(self) -> None:
        self._host.close()
