"""Scenarios on a real board, for which the host emulates the hardware over a serial line.

The board's end of the line is `interrow_hil.board.shim`.
"""
