"""The protocol of the serial line between the shim and the host.

A message is JSON in ASCII, with bytes in hex. It is sent as lines, each of which holds a start
mark, a chunk of the message and a checksum. The board sends a list of calls, and the host answers
the last of them.
"""

import errno
from binascii import crc32
from typing import Final

START_MARK: Final = b"~"
MORE: Final = b"+"
LAST: Final = b"="
CHUNK_BYTES: Final = 192  # with its mark and checksum, it fits a board's input buffer of 256 bytes

# The outcomes that an answer can report.
RETURNED: Final = 0
OS_ERROR: Final = 1  # an OSError, by its index in ERRNOS
OTHER_ERROR: Final = 2  # any other exception, as text
STOPPED: Final = 3
HEAP_REQUEST: Final = 4  # the real answer follows the board's reply

# Error numbers differ between systems, so an index into this list is sent instead.
ERRNOS: Final = (
    errno.EIO,
    errno.ETIMEDOUT,
    errno.EAGAIN,
    errno.ECONNRESET,
    errno.ECONNREFUSED,
    errno.EHOSTUNREACH,
)


class SerialLinkError(BaseException):
    """The line can no longer be trusted. The firmware cannot catch it."""


class RunningCrc:
    """A CRC of everything sent one way, so that a lost line shows as well as a damaged one."""

    def __init__(self) -> None:
        self._sum = 0

    def append_to(self, body: bytes) -> bytes:
        """Add a line's body to the CRC, and return the body followed by the CRC in hex."""
        self._sum = crc32(body, self._sum)
        return body + self._sum.to_bytes(4, "big").hex().encode()

    def verify(self, line: bytes) -> bytes:
        """Return a received line's body, or raise SerialLinkError if its CRC is wrong."""
        body = line[:-8]
        if self.append_to(body) != line:
            raise SerialLinkError("a corrupted line")
        return body
