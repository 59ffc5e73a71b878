"""Packs captured samples into SAMPLES messages, and writes them a little at a time."""

import sys
from array import array
from struct import pack, pack_into
from time import ticks_diff, ticks_us

from quadlight_shared import framing, messages, stream
from quadlight_shared.viper import typed

from .buffers import Arena
from .fast_loops import CRC, add_to_crc, drop_bits, pack_values, sum_rounds
from .replies import whole
from .stream_loops import widen_range

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Generator  # noqa: UP035

WRITING_US = 1500  # the least that a full turn at the port takes
# Fields of stream.PIECE_FORMAT. One call for them all would not be small (see streams.py).
_TICKS_AT, _SKIPPED_AT, _SHAPE_AT, _LATE_AT = 17, 25, 31, 37
_HEAD_BYTES = framing.REPLY_HEADER_BYTES + stream.PIECE_HEADER_BYTES
# USB moves on only between calls, and the CRC of the first size takes about one packet's time.
# A write blocks until the port has room, so one that took too long is followed by short ones.
_WRITE_BYTES, _SHORT_WRITE_BYTES = 256, 64
_TOO_LONG_US = 3000
_FEWEST_BITS = 4


class Outbox:
    """A ring of messages. `pack` and then `seal` add one; `offset` is 0 between two on the wire."""

    def __init__(
        self, request: dict, sequence: int, periods: int, channels: int, samples: int, arena: Arena
    ) -> None:
        self._sequence = sequence
        self._periods, self._channels = periods, channels
        self._rounds = 1 if request.get("raw") else samples
        self._dropped_bits = whole(request, "drop", 0, stream.MOST_DROPPED_BITS, 0)
        self._most_bits = messages.ADC_BITS
        while 1 << self._most_bits < self._rounds << messages.ADC_BITS:
            self._most_bits += 1
        self._most_bits -= self._dropped_bits
        count = periods * channels * samples // self._rounds
        self._job = array("i", (count, 0, 0))
        self._limits = array("i", (1 << 16, 0))
        self._envelope = self._shape = b""
        self._length = 0
        # A message begins at an odd address, so that its values begin on a word's boundary.
        size = (1 + _HEAD_BYTES + count * self._most_bits // 8 + 3) & ~3
        self._slots = [arena.take(size)[1:] for _ in range(max(arena.left() // size, 1))]
        self._packets = [typed(slot[_HEAD_BYTES:], "H") for slot in self._slots]
        self._lengths = [0] * len(self._slots)
        self.is_fast = False  # whether the port takes 625 kB/s, and so can catch up
        self._newest = 0
        self.size = len(self._slots)
        self.count = 0
        self.offset = 0
        self.short_writes = 0
        self.ticks = self.skipped = self.late = 0  # what the next messages will say
        turns = self._turns()
        next(turns)
        self.flush = turns.send

    def pack(self, samples: array) -> None:
        """Take a piece's samples, which are spoilt."""
        if self._rounds > 1:
            sum_rounds(samples, self._periods, self._channels, self._rounds)
        if self._dropped_bits:
            drop_bits(samples, self._job[0], self._dropped_bits)
        while not (self._length and pack_values(samples, self._packets[self._newest], self._job)):
            self._fit(samples)

    def _fit(self, values: array) -> None:
        """Choose the fewest bits that hold every value so far, with a little to spare."""
        job = self._job
        widen_range(values, job[0], self._limits)
        lowest, highest = self._limits
        if highest >> self._most_bits:
            raise OSError("the capture was overwritten")
        span, bits = highest - lowest, _FEWEST_BITS
        while bits < self._most_bits and 1 << bits <= span + span // 16:
            bits += 1
        job[1] = max(
            min(lowest - ((1 << bits) - span) // 2, (1 << self._most_bits) - (1 << bits)), 0
        )
        job[2] = bits
        self._shape = pack("<HHB", self._periods, job[1], bits)
        payload = self._slots[0][: stream.PIECE_HEADER_BYTES + job[0] * bits // 8]
        self._envelope = framing.reply_header(messages.SAMPLES, self._sequence, 0, len(payload))
        self._length = framing.REPLY_HEADER_BYTES + len(payload)

    def seal(self, made: list[int], first: int) -> None:
        """Finish the message that `pack` began. `made` is from FrameMaker.make."""
        slot = self._slots[self._newest]
        pack_into("<13sI", slot, 0, self._envelope, made[0])
        pack_into("<II", slot, _TICKS_AT, self.ticks, made[2])
        pack_into("<IH", slot, _SKIPPED_AT, self.skipped, first)
        pack_into("<5sB", slot, _SHAPE_AT, self._shape, made[1])
        pack_into("<H", slot, _LATE_AT, self.late)
        self._lengths[self._newest] = self._length
        self._newest = (self._newest + 1) % self.size
        self.count += 1

    def _turns(self) -> "Generator[None, int, None]":
        """Is sent a time, and writes of the oldest message for so long, and at least once.

        If the host is not reading, all messages are dropped.
        """
        write, now, add, crc = sys.stdout.buffer.write, ticks_us, add_to_crc, CRC
        between, step, oldest = ticks_diff, _WRITE_BYTES, 0
        while True:
            turn_us = yield
            slot, length, began = self._slots[oldest], self._lengths[oldest], now()
            first = start = self.offset
            if not start:
                crc[0] = 0
            took_us, is_heard = 0, True
            while start < length and took_us <= turn_us and is_heard:
                size = step if start + step < length else length - start
                is_heard = write(slot, start, size) == size
                add(slot, start, start + size, crc)
                start, took_us = start + size, between(now(), began)
            if took_us > WRITING_US:
                self.is_fast = 8 * (start - first) > 5 * took_us
                if took_us > turn_us + _TOO_LONG_US:
                    step = _SHORT_WRITE_BYTES
                elif start - first > 2 * _WRITE_BYTES:
                    step = _WRITE_BYTES
            if is_heard and start < length:
                self.offset = start
            elif is_heard and write(crc, 0, 4) == 4:
                oldest, self.offset = (oldest + 1) % self.size, 0
                self.count -= 1
            else:
                self.short_writes += 1
                oldest, self.count, self.offset = self._newest, 0, 0
