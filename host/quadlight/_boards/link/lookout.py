"""A board that only receives, and the frames of another that it sees."""

from collections.abc import Iterator

from quadlight._maths.frames.capture import Sampling
from quadlight._maths.frames.finder import FrameFinder, Sighting
from quadlight._maths.frames.pieces import Block
from quadlight_shared import stream

from .board import Board
from .board_stream import BoardStream, sampling_fields


class Lookout:
    """Starts the board's stream. `gapless` is said of the transmitter."""

    def __init__(
        self, board: Board, sampling: Sampling, gapless: bool, dropped_bits: int = 0
    ) -> None:
        self._board, self._sampling = board, sampling
        frame_s = stream.FRAME_SLOTS * sampling.period_us * 1e-6
        fields = sampling_fields(sampling) | {"drop": dropped_bits}
        self.stream = BoardStream(board, fields, sampling, 2 * frame_s)
        self._finder = FrameFinder(sampling, stream.FRAME_SLOTS, gapless)
        self._follows: tuple[int, int] | None = None

    def blocks(self) -> Iterator[tuple[Block, int, bool]]:
        """Read once. Gives each block, its start, and whether it joins the one before."""
        for block in self.stream.read():
            start_us = self._board.unwrap(block.ticks)
            if block.late:  # its samples are not where they were meant to be
                self._board.connection.faults["overrun"] += 1
                continue
            joins = self._follows == (block.number, start_us)
            span_us = self.stream.periods * self._sampling.period_us
            self._follows = (block.number + 1) & stream.MAX_NUMBER, start_us + span_us
            yield block, start_us, joins
        self.stream.tend(expects_samples=True)

    def sightings(self) -> Iterator[Sighting]:
        for block, start_us, joins in self.blocks():
            yield from self._finder.feed(block.values, start_us, joins)
