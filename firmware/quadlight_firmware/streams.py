"""What every chip's stream has in common.

A call takes room on the heap if the function's variables and stack pass 11 words, and MicroPython
can search half a millisecond for that. So what runs in every frame is kept small, or is a
generator, which keeps its room. It also leaves no garbage, since a collection takes 10 ms.
"""

from time import ticks_diff, ticks_us

from quadlight_shared import messages, stream

from .buffers import Arena
from .engine import Engine, Timing
from .frames import FrameMaker
from .outbox import WRITING_US, Outbox
from .replies import whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Iterator  # noqa: UP035

_SHORTEST_PERIOD_US = 4
_MOST_PIECE_SAMPLES = 2560
_LONGEST_TURN_US = 15_000


class Stream:
    """One STREAM command. `bits` are the table's, or 0 to receive only.

    A subclass divides the memory, and gives the steps of the work.
    """

    piece_periods = 256  # the most symbol periods in a message; they divide a frame

    def __init__(
        self, engine: Engine, request: dict, sequence: int, bits: int, stored_bytes: int
    ) -> None:
        self.engine = engine
        self.sequence = sequence
        samples = whole(request, "samples", 1, messages.MAX_SAMPLES, 1)
        period_us = whole(request, "period", _SHORTEST_PERIOD_US, messages.MAX_PERIOD_US)
        settle_us = whole(request, "settle", 0, period_us - 2, 0)
        captures = whole(request, "capture", 0, 1, 1) and len(engine.order)
        if not bits and not captures:
            raise ValueError("a stream needs a source, or photodiodes to capture")
        slots = stream.FRAME_SLOTS
        self.timing = Timing(
            slots if bits else 0, slots if captures else 0, period_us, samples, settle_us
        )
        self.number = whole(request, "first", 0, stream.MAX_NUMBER, 0)
        self.sends_idle = whole(request, "idle", 0, 1, 1)
        self.skipped = self.overruns = 0
        self.started: Any = 0  # the ticks at which the present frame began
        while self.piece_periods * samples * captures > _MOST_PIECE_SAMPLES:
            self.piece_periods //= 2
        self.piece_bytes = 2 * self.piece_periods * samples * captures

        arena = Arena(engine.buffers.memory)
        self.maker = FrameMaker(engine, bits, request, arena, stored_bytes) if bits else None
        self._divide(arena)
        self.outbox = None
        if captures:
            self.outbox = Outbox(request, sequence, self.piece_periods, captures, samples, arena)
        self._steps = self._run()

    def _divide(self, arena: Arena) -> None:
        """Take memory for the duties and the capture. A ValueError refuses the stream."""
        raise NotImplementedError

    def start(self) -> None:
        """Begin, with the lamp at the table's mean. Sets `started`."""
        raise NotImplementedError

    def _run(self) -> "Iterator[int]":
        """Yields the microseconds to spare after each step; under 0, the port gets one write."""
        raise NotImplementedError

    def run_periods(self) -> int:
        """The periods that are sure to come without a gap, however slow the port is."""
        return self.timing.frames

    def finish(self) -> None:
        """Wait for a good moment to stop."""

    def work(self) -> int:
        """Work until nothing is due, or it is the host's turn. Returns the microseconds to spare.

        It ends between two messages, so that a reply can go out.
        """
        outbox, steps, began = self.outbox, self._steps, ticks_us()
        while True:
            spare_us = next(steps)
            if outbox and outbox.count:
                outbox.flush(0 if spare_us < 0 else max(spare_us, WRITING_US))
                if outbox.offset:
                    continue
            elif spare_us > 0:
                return spare_us
            if ticks_diff(ticks_us(), began) > _LONGEST_TURN_US:
                return 0

    def report(self) -> dict:
        maker = self.maker
        return {
            "fed": maker.fed if maker else 0,
            "room": maker.room() if maker else 0,
            "number": self.number,
            "skipped": self.skipped,
            "overruns": self.overruns,
        }
