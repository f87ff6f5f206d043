"""Emulated NOR flash for littlefs, stored in a file on the host."""

from typing import Any, Final

from interrow_hil.board.world import BoardStop, World

BLOCK_BYTES: Final = 4096
_PROGRAM_US_PER_BYTE: Final = 3
_ERASE_US: Final = 45000
_IO_ERROR: Final = -5
# Operations of ioctl.
_BLOCK_COUNT: Final = 4
_BLOCK_SIZE: Final = 5
_ERASE: Final = 6
_ERASED: Final = b"\xff" * 256


class Flash:
    """A flash chip with MicroPython's extended block protocol.

    The power is cut during operation number `cut_at`, which is left partly done.
    """

    def __init__(self, world: World, path: str, blocks: int) -> None:
        self._world = world
        self._blocks = blocks
        self._file = open(path, "r+b")  # noqa: SIM115
        self.operations = 0  # programs and erases
        self.cut_at = -1
        self.powered = True
        self.mounted: BlockDevice | None = None
        self.on_write: Any = None
        self.bypass_faults = False  # The emulator's own writes take no time and never fail.

    def connect(self) -> "BlockDevice":
        """Power the flash up, and return a block device that is valid for one boot."""
        self.powered = True
        self.mounted = BlockDevice(self)
        return self.mounted

    def close(self) -> None:
        """Close the file on the host."""
        self.mounted = None
        self._file.close()

    def _begin_operation(self, microseconds: int) -> float:
        """Count an operation, and return the fraction of it that is done before the power goes."""
        if self.bypass_faults:
            return 1.0
        if not self.powered:
            raise BoardStop("power")
        if self.on_write:
            self.on_write()
        self.operations += 1
        if self.operations == self.cut_at:
            self.powered = False
            return self._world.uniform()
        self._world.us += microseconds  # The processor stalls, so no alarm fires.
        return 1.0

    def _fails(self, writing: bool) -> bool:
        fault = None if self.bypass_faults else self._world.faults.get("flash")
        if fault == "dead" or (writing and fault == "unwritable"):
            return True
        return fault == "flaky" and self._world.uniform() < (0.1 if writing else 0.002)

    def readblocks(self, block: int, buffer: Any, offset: int = 0) -> int:
        """Fill `buffer` from a block. Return 0, or an error code if a fault strikes."""
        if self._world.faults and self._fails(False):
            return _IO_ERROR
        return self.peek(block, buffer, offset)

    def peek(self, block: int, buffer: Any, offset: int = 0) -> int:
        """Fill `buffer` from a block, whatever fault is in force."""
        self._file.seek(block * BLOCK_BYTES + offset)
        self._file.readinto(buffer)
        return 0

    def writeblocks(self, block: int, buffer: Any, offset: int = 0) -> int:
        """Program `buffer` into a block. Return 0, or an error code if a fault strikes."""
        if self._world.faults and self._fails(True):
            return _IO_ERROR
        fraction_done = self._begin_operation(len(buffer) * _PROGRAM_US_PER_BYTE)
        self._file.seek(block * BLOCK_BYTES + offset)
        self._file.write(memoryview(buffer)[: int(len(buffer) * fraction_done)])
        if fraction_done < 1.0:
            self._file.write(bytes([int(256 * self._world.uniform())]))  # half-programmed bits
            raise BoardStop("power")
        return 0

    def ioctl(self, operation: int, block: int) -> int:
        """Return the number or size of the blocks, or erase a block."""
        if operation == _BLOCK_COUNT:
            return self._blocks
        if operation == _BLOCK_SIZE:
            return BLOCK_BYTES
        if operation == _ERASE:
            if self._world.faults and self._fails(True):
                return _IO_ERROR
            fraction_done = self._begin_operation(_ERASE_US)
            self._file.seek(block * BLOCK_BYTES)
            for _ in range(int(fraction_done * BLOCK_BYTES) // len(_ERASED)):
                self._file.write(_ERASED)
            if fraction_done < 1.0:
                raise BoardStop("power")
        return 0


class ReadOnlyDevice:
    """A block device that reads the flash despite any fault, and changes nothing."""

    def __init__(self, flash: Flash) -> None:
        self._flash = flash
        self.readblocks = flash.peek

    def writeblocks(self, block: int, buffer: Any, offset: int = 0) -> int:
        """Refuse the write."""
        return _IO_ERROR

    def ioctl(self, operation: int, block: int) -> int:
        """Answer a query as the flash does, but refuse an erase."""
        return _IO_ERROR if operation == _ERASE else self._flash.ioctl(operation, block)


class BlockDevice:
    """One boot's access to the flash, which fails once that boot has ended.

    Files that an earlier boot left open are closed when they are garbage-collected, and their
    writes must not reach the flash.
    """

    def __init__(self, flash: Flash) -> None:
        self._flash = flash

    def readblocks(self, block: int, buffer: Any, offset: int = 0) -> int:
        """Read from the flash, if this is the current boot's device."""
        flash = self._flash
        return flash.readblocks(block, buffer, offset) if flash.mounted is self else _IO_ERROR

    def writeblocks(self, block: int, buffer: Any, offset: int = 0) -> int:
        """Write to the flash, if this is the current boot's device."""
        flash = self._flash
        return flash.writeblocks(block, buffer, offset) if flash.mounted is self else _IO_ERROR

    def ioctl(self, operation: int, block: int) -> int:
        """Query or erase the flash, if this is the current boot's device."""
        return self._flash.ioctl(operation, block) if self._flash.mounted is self else _IO_ERROR
