"""Writing and reading the whole text of dense.py. A board reads it by quicker loops."""

from .dense import FIRST, HEAD_CHARS, MARK, byte_count, char_count

_BASE = 204


def encode(data: bytes) -> bytes:
    """The head, then the digits. Bits and digits both go from the lowest."""
    digits = [len(data) // 64, len(data) % 64, len(data) // 64 ^ len(data) % 64]
    for bit in range(0, 8 * len(data), 23):
        value = int.from_bytes(data[bit // 8 : bit // 8 + 4], "little") >> bit % 8 & 0x7FFFFF
        digits += (value % _BASE, value // _BASE % _BASE, value // (_BASE * _BASE))
    return bytes([MARK] + [FIRST + digit + (FIRST + digit > 126) for digit in digits])


def decode(text: bytes) -> bytes:
    """The inverse of `encode`, or nothing if `text` is cut short."""
    length = byte_count(text)
    digits = [char - FIRST - (char > 127) for char in text[HEAD_CHARS:][: char_count(length)]]
    if len(digits) != char_count(length) or min(digits + [0]) < 0:
        return b""
    value = 0
    for at in range(len(digits) - 3, -1, -3):
        value = value << 23 | (digits[at + 2] * _BASE + digits[at + 1]) * _BASE + digits[at]
    return value.to_bytes(length + 4, "little")[:length]
