"""The stream's frames: what each slot carries, and how samples return. See docs/protocol.md.

    sync | header | payload | pilots | payload | pilots | ... | pilots

A slot's code is a row of the duty table, HEADER or PAYLOAD. Rows below 256 are the signal set's.
"""

from array import array
from struct import pack_into, unpack

from .prbs import prbs_bytes
from .viper import micropython

FRAME_SLOTS = 1280
SYNC_SLOTS = 32
HEADER_SLOTS = 48
PILOTS_PER_GROUP = 8
# Uneven, so that the pilots do not fall on one phase of the room's light.
PAYLOAD_RUNS = (160, 216, 176, 232, 168, 200)
PAYLOAD_SLOTS = 1152

# LOW and HIGH lie equally far below and above each LED's mean light.
LOW = 256
HIGH = 257
MEAN = 258
TABLE_ROWS = 259
HEADER = 510
PAYLOAD = 511

# What a frame's payload is. IDLE is the PRBS too, in a stream of bytes or duties.
PRBS = 0
BYTES = 1
RAW = 2
IDLE = 3
SOURCES = ("prbs", "bytes", "raw")

HEADER_NUMBERS = 1 << 16
MAX_NUMBER = (1 << 30) - 1
MAX_TAG = (1 << 18) - 1
_HEADER_MASK = (0x356A, 0x96C9, 0xAC53)  # keeps a header of mostly zeros near the mean
_SHUFFLE_SEED = 0x2B7E1516

# The PRBS's labels are dealt from shuffled decks, so that their light has no long runs of luck.
DECK_LABELS = 256
DECKS = 5
KEY_BYTES = 3  # of the PRBS, which shuffle one deck
MOST_DROPPED_BITS = 8

# The start of a SAMPLES message: number, ticks, item, skipped, first period, periods, floor,
# bits, kind, late.
PIECE_FORMAT = "<IIIIHHHBBH"
PIECE_HEADER_BYTES = 26


def sync_chips() -> list[int]:
    """A 0, then the m-sequence of x^5 + x^3 + 1: as many lows as highs."""
    chips = [0, 1, 1, 1, 1, 1]
    while len(chips) < SYNC_SLOTS:
        chips.append(chips[-5] ^ chips[-3])
    return chips


def payload_slots(block_slots: int = 1) -> int:
    """Payload slots of a frame whose payload comes in blocks that pilots may not cut."""
    return PAYLOAD_SLOTS // block_slots * block_slots


def payload_bytes(bits_per_symbol: int, block_slots: int = 1) -> int:
    """Bytes that fill a frame's payload. Raw duties, which take 8 a slot, have 64 bits."""
    return (payload_slots(block_slots) * bits_per_symbol + 7) // 8


def payload_runs(block_slots: int = 1) -> list[tuple[int, int]]:
    """The first slot and the end of each run of payload. A group of pilots follows each."""
    runs, slot, due, placed = [], SYNC_SLOTS + HEADER_SLOTS, 0, 0
    for run in PAYLOAD_RUNS:
        due += run
        length = (due - placed) // block_slots * block_slots
        runs.append((slot, slot + length))
        placed += length
        slot += length + PILOTS_PER_GROUP
    return runs


def shuffled_rows(count: int, rows: int) -> bytearray:
    """Rows of a table, each about as often, in a fixed order that looks random."""
    order = bytearray((index * 157) % rows for index in range(count))
    dice = prbs_bytes(count, _SHUFFLE_SEED)
    for index in range(count - 1, 0, -1):
        other = dice[index] % (index + 1)
        order[index], order[other] = order[other], order[index]
    return order


def frame_codes(signal_rows: int, block_slots: int = 1, codes: "array | None" = None) -> array:
    """The code of each slot, in `codes` if given. What whole blocks leave over becomes pilots."""
    count = FRAME_SLOTS - SYNC_SLOTS - HEADER_SLOTS - payload_slots(block_slots)
    pilots = shuffled_rows(count, signal_rows)
    codes = codes or array("H", range(FRAME_SLOTS))
    for slot, chip in enumerate(sync_chips()):
        codes[slot] = LOW + chip
    for slot in range(SYNC_SLOTS, SYNC_SLOTS + HEADER_SLOTS):
        codes[slot] = HEADER
    used = 0
    for index, (first, end) in enumerate(payload_runs(block_slots), 1):
        for slot in range(first, end):
            codes[slot] = PAYLOAD
        for slot in range(
            end, end + PILOTS_PER_GROUP if index < len(PAYLOAD_RUNS) else FRAME_SLOTS
        ):
            codes[slot] = pilots[used]
            used += 1
    return codes


@micropython.viper
def _crc_of(first: int, first_bits: int, second: int) -> int:
    """The low 30 bits of the CRC-32 of two numbers. Unlike `binascii`, it leaves no garbage."""
    low = 0xFFFF
    high = 0xFFFF
    left = first_bits + 32
    while left:
        if left == 32:
            first = second
        is_odd = (low ^ first) & 1
        low = low >> 1 | (high & 1) << 15
        high >>= 1
        if is_odd:
            low ^= 0x8320
            high ^= 0xEDB8
        first >>= 1
        left -= 1
    return (low | (high & 0x3FFF) << 16) ^ 0x3FFFFFFF


def frame_seed(seed: int, number: int) -> int:
    """The PRBS's seed in frame `number`. With seed 0, the header alone is enough to find it."""
    return _crc_of(seed, 32, number if seed else number & 0xFFFF)


def put_header(header: bytearray, number: int, rest: int) -> None:
    """`encode_header` in place. `rest` is the tag, with the kind in two bits below it."""
    top = rest >> 16 | (_crc_of(number & 0xFFFF, 16, rest) & 0xFFF) << 4
    pack_into("<H", header, 0, number & 0xFFFF ^ _HEADER_MASK[0])
    pack_into("<H", header, 2, rest & 0xFFFF ^ _HEADER_MASK[1])
    pack_into("<H", header, 4, top ^ _HEADER_MASK[2])


def encode_header(number: int, kind: int, tag: int) -> bytes:
    """Six bytes, sent top bit first: HIGH for a 1 and LOW for a 0."""
    header = bytearray(HEADER_SLOTS // 8)
    put_header(header, number, tag << 2 | kind)
    return bytes(header)


def decode_header(header: bytes) -> tuple[int, int, int] | None:
    """(the number's low 16 bits, kind, tag), or None if the check fails."""
    number, low, top = unpack("<HHH", header)
    number, rest = number ^ _HEADER_MASK[0], low ^ _HEADER_MASK[1] | (top ^ _HEADER_MASK[2]) << 16
    fields = (number, rest & 3, rest >> 2 & MAX_TAG)
    return fields if encode_header(*fields) == header else None
