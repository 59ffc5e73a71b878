"""A denser text than base64 for a command's bytes: three characters for each 23 bits.

An RP2040 spends a thousand cycles on each character that it reads, so this sets the rate of a
transfer. The digits run from `3` to 255 and leave out DEL, so none is a control key or a `#`.
"""

_MARK = 0x21  # `!`, which begins no base64
HEAD_CHARS = 4  # the mark, the number of bytes in two digits of base 64, and their XOR
# So many characters give so many whole bytes.
PIECE_CHARS = 696
PIECE_BYTES = 667
MAX_BYTES = 6 * PIECE_BYTES
_FIRST = 51
_BASE = 204


def char_count(byte_count: int) -> int:
    return (8 * byte_count + 22) // 23 * 3


def byte_count(head: bytes) -> int:
    """What a head says, or 0 if it is none."""
    if len(head) < HEAD_CHARS or head[0] != _MARK:
        return 0
    high, low = head[1] - _FIRST, head[2] - _FIRST
    count = high * 64 + low
    return count if high ^ low == head[3] - _FIRST and 0 < count <= MAX_BYTES else 0


def encode(data: bytes) -> bytes:
    """The head, then the digits. Bits and digits both go from the lowest."""
    digits = [len(data) // 64, len(data) % 64, len(data) // 64 ^ len(data) % 64]
    for bit in range(0, 8 * len(data), 23):
        value = int.from_bytes(data[bit // 8 : bit // 8 + 4], "little") >> bit % 8 & 0x7FFFFF
        digits += (value % _BASE, value // _BASE % _BASE, value // (_BASE * _BASE))
    return bytes([_MARK] + [_FIRST + digit + (_FIRST + digit > 126) for digit in digits])


def decode(text: bytes) -> bytes:
    """The inverse of `encode`, or nothing if `text` is cut short. A board has quicker loops."""
    length = byte_count(text)
    digits = [char - _FIRST - (char > 127) for char in text[HEAD_CHARS:][: char_count(length)]]
    if len(digits) != char_count(length) or min(digits + [0]) < 0:
        return b""
    value = 0
    for at in range(len(digits) - 3, -1, -3):
        value = value << 23 | (digits[at + 2] * _BASE + digits[at + 1]) * _BASE + digits[at]
    return value.to_bytes(length + 4, "little")[:length]
