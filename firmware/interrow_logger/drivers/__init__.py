"""One module for each `type` of device in a site file.

Each has a `Driver`, and a literal `SPEC` that declares its settings, outputs and timing. The host
reads `SPEC` as an `interrow.deploy.devices.DriverSpec`, and the build then strips it.
"""
