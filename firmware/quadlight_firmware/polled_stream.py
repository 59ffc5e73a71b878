"""The stream on an ESP32: each frame is a burst, and the lamp holds its mean between them."""

import time
from array import array

from quadlight_shared.stream import FRAME_SLOTS, MAX_NUMBER, PRBS
from quadlight_shared.viper import typed

from .buffers import Arena
from .frames import PLANE_BYTES
from .polled_engine import PolledEngine
from .streams import Stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Iterator  # noqa: UP035

_LONGEST_LIT_PERIOD_US = 1000  # nothing stops a frame, and a silent host must be noticed in time
_OUTBOX_BYTES = 3900
_IDLE_US = 50_000


class PolledStream(Stream):
    engine: PolledEngine

    def _divide(self, arena: Arena) -> None:
        timing, engine = self.timing, self.engine
        if engine.places and timing.period_us > _LONGEST_LIT_PERIOD_US:
            raise ValueError(f"an ESP32's period is at most {_LONGEST_LIT_PERIOD_US} us")
        engine.prepare(timing)
        self._waveform = waveform = arena.take(engine.planes * PLANE_BYTES if self.maker else 0)
        starts = range(0, len(waveform), PLANE_BYTES)
        self._planes = [waveform[start : start + PLANE_BYTES] for start in starts]
        self._lanes = array("i", [(at >> 1) * 2 * FRAME_SLOTS + (at & 1) for at in engine.places])
        count = timing.frames // self.piece_periods
        if not engine.places:
            # Two frames' length holds one whole frame of another board, whenever it begins.
            count = min((arena.left() - _OUTBOX_BYTES) // self.piece_bytes, 2 * count + 1)
            timing.frames = count * self.piece_periods
        self._capture = arena.take(count * self.piece_bytes)

    def start(self) -> None:
        self.started = time.ticks_us()

    def _run(self) -> "Iterator[int]":
        engine, maker, outbox, size = self.engine, self.maker, self.outbox, self.piece_bytes
        while True:
            if maker and maker.is_idle() and not self.sends_idle:
                yield _IDLE_US
                continue
            made = [self.number, PRBS, 0]
            if maker:
                maker.make(made, self._planes, True)
            waveform, capture = typed(self._waveform, "H"), typed(self._capture, "H")
            self.started = engine.play(self.timing, self._lanes, waveform, capture)
            self.number = (self.number + 1) & MAX_NUMBER
            yield 0
            if not outbox:
                continue
            outbox.ticks, outbox.late = self.started, engine.late_symbols
            for index in range(len(self._capture) // size):
                outbox.pack(typed(self._capture[index * size : (index + 1) * size], "H"))
                outbox.seal(made, index * self.piece_periods)
                while outbox.count:
                    yield 0
