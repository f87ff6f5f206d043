"""One emulated part, or twin, for each driver, written from the datasheet and not the driver.

Each module is named for a device type, and defines a subclass of `Part` called `Chip`.
"""
