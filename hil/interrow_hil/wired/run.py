"""Runs what was set up for the virtual board on a board at a serial port."""

import dataclasses
import json
from contextlib import closing
from typing import Any

from interrow.deploy.port import open_board
from interrow_hil.virtual_board import Event, EventHandler, VirtualBoard
from interrow_hil.wired.board import WiredBoard
from interrow_hil.wired.install import shim_running


class _ListenerFailure(BaseException):
    """Carries the listener's own exception past all that would blame a chip or the cable."""


def run_on_port(board: VirtualBoard, port: str, listener: EventHandler) -> None:
    """As `board.converse(listener)`. No change may be of power, flash or space."""

    def hear(event: Event) -> dict[str, Any] | None:
        try:
            return listener(event)
        except Exception as error:
            raise _ListenerFailure(error) from error

    dataclasses.replace(board, real_interpreter=True).prepare()  # a board always gets bytecode
    paths = json.loads((board.folder / "board.json").read_text())["files"]
    bundle = {path: (board.folder / "bundle" / path).read_bytes() for path in paths}
    try:
        with (
            open_board(port) as opened,
            shim_running(opened, board.plan, bundle, board.seconds),
            closing(WiredBoard(str(board.folder), opened, hear)) as wired,
        ):
            wired.run()
    except _ListenerFailure as failure:
        raise failure.args[0] from failure.args[0].__cause__
