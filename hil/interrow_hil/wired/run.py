"""Runs a virtual board's set-up on a real board at a serial port."""

import dataclasses
import json
from contextlib import closing
from typing import Any

from interrow.deploy.port import open_board
from interrow_hil.virtual_board import Event, EventHandler, VirtualBoard
from interrow_hil.wired.board import WiredBoard
from interrow_hil.wired.install import shim_running


class _ListenerFailure(BaseException):
    """Wraps the listener's exception, so that no handler blames it on a chip or the cable."""


def run_on_port(board: VirtualBoard, port: str, listener: EventHandler) -> None:
    """Run as `board.run_monitored(listener)` does, but with the firmware on a real board.

    The board's faults must not target its power, its flash or its free space.
    """

    def guarded_listener(event: Event) -> dict[str, Any] | None:
        try:
            return listener(event)
        except Exception as error:
            raise _ListenerFailure(error) from error

    dataclasses.replace(board, real_interpreter=True).prepare()  # a board always gets bytecode
    paths = json.loads((board.folder / "board.json").read_text())["files"]
    bundle = {path: (board.folder / "bundle" / path).read_bytes() for path in paths}
    try:
        with (
            open_board(port) as board_port,
            shim_running(board_port, board.plan, bundle, board.seconds),
            closing(WiredBoard(str(board.folder), board_port, guarded_listener)) as wired_board,
        ):
            wired_board.run()
    except _ListenerFailure as failure:
        raise failure.args[0] from failure.args[0].__cause__
