"""Checksums by long division, as datasheets define them."""


def crc8_by_division(data: bytes, polynomial: int, start: int) -> int:
    """CRC-8, unreflected. `polynomial` includes its top bit."""
    dividend = start
    for byte in data:
        dividend = (dividend ^ byte) << 8
        for shift in (7, 6, 5, 4, 3, 2, 1, 0):
            if dividend >> shift & 0x100:
                dividend ^= polynomial << shift
    return dividend


def sdi12_crc(text: str) -> str:
    """CRC-16/ARC, a byte at a time through its parity."""
    crc = 0
    for character in text:
        low = (crc ^ ord(character)) & 0xFF
        parity = low ^ low >> 4
        crc = crc >> 8 ^ low << 6 ^ low << 7 ^ (0xC001 if 0x6996 >> (parity & 15) & 1 else 0)
    return chr(0x40 + crc // 4096) + chr(0x40 + crc // 64 % 64) + chr(0x40 + crc % 64)
