"""All the large buffers, so that no burst or stream allocates one."""

import gc
import sys
from array import array

from quadlight_shared import boards, dense, framing, stream
from quadlight_shared.viper import typed

MACHINE = getattr(sys.implementation, "_machine", "")
IS_RP2 = boards.chip_of(MACHINE) in boards.RP2_CHIPS
PACKET_VALUES = 1024
# These are burst.py's, which is imported only for a burst, to spare the heap.
LED_COUNT, MAX_SLOTS, OVERHEAD_SLOTS, TABLE_ROWS = 4, 2048, 299, 274
_RESERVE_BYTES = 10_000
_ROOMY_HEAP_BYTES = 200_000


class Arena:
    """Hands out the parts of one block of memory, each on a word's boundary."""

    def __init__(self, memory: memoryview) -> None:
        self._rest = memory

    def left(self) -> int:
        return len(self._rest)

    def take(self, size: int) -> memoryview:
        if size > len(self._rest):
            raise ValueError("this board has too little memory for that; take fewer samples")
        part, self._rest = self._rest[:size], self._rest[(size + 3) & ~3 :]
        return part


class Buffers:
    """A burst's share of `memory`. A stream divides the same memory in its own way.

    `waveform` holds an LED's duty for a slot at halfword [lane + 2 * slot].
    """

    def __init__(self, max_slots: int, capture_samples: int, dense_bytes: int) -> None:
        self.max_slots = max_slots
        self.capture_samples = capture_samples
        self.dense_bytes = dense_bytes  # the longest dense command
        slot_bytes = 2 * LED_COUNT
        sizes = (
            2 * capture_samples,
            slot_bytes * max_slots,
            slot_bytes * (max_slots - OVERHEAD_SLOTS),
            PACKET_VALUES * 14 // 8,
        )
        self.memory = memoryview(bytearray(sum(sizes)))
        arena = Arena(self.memory)
        capture, self.waveform_bytes, self.data, self.packet = [arena.take(n) for n in sizes]
        self.capture, self.waveform = typed(capture, "H"), typed(self.waveform_bytes, "H")
        self.table = array("H", range(LED_COUNT * TABLE_ROWS))
        self.codes = array("H", range(max(stream.FRAME_SLOTS, max_slots)))
        # The last piece of a dense line is still text when the others have become bytes.
        line_bytes = dense_bytes - dense.PIECE_BYTES + dense.PIECE_CHARS
        self.line = memoryview(bytearray(max(line_bytes, framing.MAX_LINE_BYTES)))
        # Dropped once the firmware is compiled, to leave one gap for larger objects.
        self.reserve = bytearray(_RESERVE_BYTES)


def _make_buffers() -> Buffers:
    gc.collect()
    if not IS_RP2:
        return Buffers(1024, 16384, 0)
    if gc.mem_free() >= _ROOMY_HEAP_BYTES:
        return Buffers(MAX_SLOTS, 32768, dense.MAX_BYTES)
    # With more, a Pico W would lack the room to compile the rest of the firmware.
    return Buffers(MAX_SLOTS, 20480, dense.MAX_BYTES // 2)


# Made once, and before the rest is compiled: that scatters objects, and may leave no large gap.
BUFFERS = _make_buffers()
