"""One module for each file format that interrow recognises.

To add a text format, write a module here and add its name to `TEXT_FORMATS`. The module defines
`read(lines: Lines) -> Sheet | None`, which returns None for a file in any other format. It must
decide that from the top of the file, because the rows can be read only once.

Whatever the format knows about its files goes on the `Sheet`: the units, the time columns, how the
timestamps are written, and their offset from UTC. Every command takes them from there.
"""

# The modules are tried in this order. A text file that none accepts is read by `delimited`.
TEXT_FORMATS = [
    "toa5",
    "eddypro",
    "zentra",
    "hobo",
    "fluxnet",
]
