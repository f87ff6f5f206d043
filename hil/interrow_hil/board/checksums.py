"""Checksums, computed by other methods than the firmware's so that each tests the other."""


def crc8_by_division(data: bytes, polynomial: int, start: int) -> int:
    """Return an unreflected CRC-8 by long division. `polynomial` includes its top bit."""
    dividend = start
    for byte in data:
        dividend = (dividend ^ byte) << 8
        for shift in (7, 6, 5, 4, 3, 2, 1, 0):
            if dividend >> shift & 0x100:
                dividend ^= polynomial << shift
    return dividend


def sdi12_crc(text: str) -> str:
    """Return the three characters of an SDI-12 reply's CRC (CRC-16/ARC), using byte parity."""
    crc = 0
    for character in text:
        low = (crc ^ ord(character)) & 0xFF
        parity = low ^ low >> 4
        crc = crc >> 8 ^ low << 6 ^ low << 7 ^ (0xC001 if 0x6996 >> (parity & 15) & 1 else 0)
    return chr(0x40 + crc // 4096) + chr(0x40 + crc // 64 % 64) + chr(0x40 + crc % 64)
