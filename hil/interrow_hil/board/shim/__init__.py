"""The shim, which runs on a real board and passes the firmware's hardware calls to the host.

The host's end of the serial line is `interrow_hil.wired`.
"""
