"""The virtual board, which runs beside the firmware inside MicroPython, or else on CPython."""
