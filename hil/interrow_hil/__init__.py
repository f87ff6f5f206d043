"""Hardware-in-the-loop tests: the real firmware, run on emulated hardware in a simulated field.

`field` simulates the weather, crop and soil, and `board` emulates the logger's hardware.
`virtual_board` joins the two and runs the firmware on them. `scenario` adds faults and checks the
outcome, `wired` runs a scenario on a real board, and `demo` holds the demos.
"""
