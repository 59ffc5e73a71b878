"""A denser text than base64 for a command's bytes: three characters for each 23 bits.

An RP2040 spends a thousand cycles on each character that it reads, so this sets the rate of a
transfer. The digits run from `3` to 255 and leave out DEL, so none is a control key or a `#`.
"""

MARK = 0x21  # `!`, which begins no base64
HEAD_CHARS = 4  # the mark, the number of bytes in two digits of base 64, and their XOR
# So many characters give so many whole bytes.
PIECE_CHARS = 696
PIECE_BYTES = 667
MAX_BYTES = 6 * PIECE_BYTES
FIRST = 51  # the character of digit 0


def char_count(byte_count: int) -> int:
    return (8 * byte_count + 22) // 23 * 3


def byte_count(head: bytes) -> int:
    """What a head says, or 0 if it is none."""
    if len(head) < HEAD_CHARS or head[0] != MARK:
        return 0
    high, low = head[1] - FIRST, head[2] - FIRST
    count = high * 64 + low
    return count if high ^ low == head[3] - FIRST and 0 < count <= MAX_BYTES else 0
