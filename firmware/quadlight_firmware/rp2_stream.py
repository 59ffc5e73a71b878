"""The stream on RP2 chips: DMA goes round two rings, and the processor follows by the clock.

The timer, the PWM and the ADC share one crystal, so the time says where DMA is. If the processor
is held up, DMA plays the ring's whole frames again and the lamp stays steady.
"""

from time import sleep_us, ticks_add, ticks_diff, ticks_us

from quadlight_shared.stream import FRAME_SLOTS, IDLE, MAX_NUMBER, PRBS
from quadlight_shared.viper import typed

from .buffers import Arena
from .frames import PLANE_BYTES
from .rp2_rings import RingEngine
from .streams import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Iterator  # noqa: UP035

_MARGIN_US = 500  # between what the clock says and where DMA may be
_MAKING_US = 1500  # a frame of labels takes less to make
_WRITE_US = 3000  # a write to a slow port takes less
_RECEIVER_RING_BYTES = 20480
_LONGEST_FINISH_US = 300_000


class GaplessStream(Stream):
    engine: RingEngine
    piece_periods = 640

    def _divide(self, arena: Arena) -> None:
        self.engine.check(self.timing)
        planes = self.engine.planes if self.maker else 0
        self._depth = depth = 3 if planes <= 2 else 2
        self._rings = [arena.take(depth * PLANE_BYTES) for _ in range(planes)]
        self._frames = [
            [ring[index * PLANE_BYTES : (index + 1) * PLANE_BYTES] for ring in self._rings]
            for index in range(depth)
        ]
        self._notes = [[0, PRBS, 0] for _ in range(depth)]  # for FrameMaker.make
        size = self.piece_bytes
        # A board that only receives keeps most for the outbox, which sets the length of its runs.
        share = arena.left() * 2 // 3 if self.maker else _RECEIVER_RING_BYTES
        count = max((share + size // 2) // size, 3) if size else 0
        self._capture = ring = arena.take(count * size)
        self._pieces = [typed(ring[at * size : (at + 1) * size], "H") for at in range(count)]
        self._frame_us = FRAME_SLOTS * self.timing.period_us

    def start(self) -> None:
        self._made: list = [None] * self._depth
        for index in range(self._depth):
            self._make(index, self.number + index, True)
        self.started = self.engine.start_rings(self.timing, self._rings, self._capture)

    def _make(self, index: int, number: int, may_take: bool) -> None:
        made = self._made[index] = self._notes[index]
        made[0] = number & MAX_NUMBER
        if self.maker:
            self.maker.make(made, self._frames[index], may_take)

    def run_periods(self) -> int:
        held = self.outbox.size * self.piece_periods if self.outbox else 0
        return held // FRAME_SLOTS * FRAME_SLOTS

    def finish(self) -> None:
        """Another board would take a frame that is cut short for one full of errors."""
        left_us = -ticks_diff(ticks_us(), self.started) % self._frame_us
        if not self.outbox and left_us < _LONGEST_FINISH_US:
            sleep_us(left_us)

    def _run(self) -> "Iterator[int]":
        while True:
            yield from self._follow()
            self.overruns += 1
            self.skipped += 1
            self.number = (self.number + 1) & MAX_NUMBER
            self.engine.hold(self.engine.held)
            self.start()

    def _follow(self) -> "Iterator[int]":
        """Follow DMA frame by frame, until the ADC loses a sample."""
        outbox, pieces, periods = self.outbox, self._pieces, self.piece_periods
        frame_us, depth = self._frame_us, self._depth
        piece_us, count = periods * self.timing.period_us, FRAME_SLOTS // periods
        # How late a frame can be made, a piece packed, and room in the outbox be waited for.
        making_us = (depth - 1) * frame_us - _MARGIN_US
        packing_us = (len(pieces) - 1) * piece_us - _MARGIN_US
        patience_us = min(making_us - _MAKING_US, packing_us) - _WRITE_US
        index, piece, was_whole = 0, 0, True
        wanted_room = room_needed = min(count, outbox.size) if outbox else 0
        while True:
            made = self._made[index]
            self._made[index] = None
            is_wanted = outbox and (not made or self.sends_idle or made[1] != IDLE)
            done = 0
            while outbox and is_wanted and made and done < count:
                due = ticks_add(self.started, (done + 1) * piece_us)
                lag_us = ticks_diff(ticks_us(), due)
                while lag_us < 0:
                    yield -lag_us
                    lag_us = ticks_diff(ticks_us(), due)
                most = outbox.size - (1 if done else wanted_room)
                while outbox.count > most and lag_us < patience_us:
                    yield 0
                    lag_us = ticks_diff(ticks_us(), due)
                if outbox.is_fast and was_whole:  # a collection of garbage held it up, not the port
                    most = outbox.size - 1
                if outbox.count > most or lag_us > packing_us:
                    break
                at = (piece + done) % len(pieces)
                outbox.pack(pieces[at])
                lag_us = ticks_diff(ticks_us(), due)
                if lag_us > packing_us:
                    break
                if done == count - 1 and not self.engine.is_in_step((at + 1) * periods, due):
                    return
                outbox.ticks, outbox.skipped = self.started, self.skipped
                outbox.seal(made, done * periods)
                yield -1  # the port's FIFO is filled, and drains during the next step
                done += 1
            if outbox and is_wanted:
                was_whole = done == count
                self.skipped += not was_whole
                # Another board's frames straddle these, so they must come in runs.
                wanted_room = room_needed if self.maker or was_whole else outbox.size
            due = ticks_add(self.started, frame_us)
            lag_us = ticks_diff(ticks_us(), due)
            while lag_us < 0:
                yield -lag_us
                lag_us = ticks_diff(ticks_us(), due)
            self.started = due
            if not self.maker or lag_us < making_us - _MAKING_US:
                # The host's bytes wait while the port is behind, since their frame would be lost.
                may_take = not outbox or outbox.count <= outbox.size - room_needed + 1
                self._make(index, self.number + depth, may_take)
                if self.maker and ticks_diff(ticks_us(), due) > making_us:
                    self._made[index] = None
            self.number = (self.number + 1) & MAX_NUMBER
            index = (index + 1) % depth
            piece = (piece + count) % (len(pieces) or 1)
            if lag_us < making_us:
                yield -1
