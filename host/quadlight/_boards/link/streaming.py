"""Frames from the stream of one board or two, through any serial fault."""

from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import replace
from typing import Any

from quadlight._maths.frames.capture import Capture, Sampling, count_clipped
from quadlight._maths.frames.finder import Sighting
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight_shared import stream

from .board import Board
from .board_stream import BoardStream, sampling_fields
from .lookout import Lookout
from .parcels import Parcels
from .retries import through_faults

_UNSEEN_FRAMES_FOR_A_LOSS = 8


class Streaming:
    """Frames of one format: the PRBS, or else `parcels`. Nothing is sent before `frames` runs."""

    def __init__(
        self,
        stations: list[Board],
        sampling: Sampling,
        wanted: FrameFormat,
        seed: int,
        first: int,
        parcels: Parcels | None,
    ) -> None:
        self._stations, self._sampling, self._format = stations, sampling, wanted
        self._seed, self._next, self._parcels = seed, first, parcels
        self._dropped_bits = 0 if parcels is None else parcels.dropped_bits
        self._frame_s = wanted.slots * sampling.period_us * 1e-6

    def frames(self) -> Generator[Frame | None, None, None]:
        """Gives None after each read. Closing it leaves the lamp at its mean."""
        follow = self._two_boards if self._sampling.two_boards else self._one_board
        return through_faults(self._stations, follow, self._sampling.period_us)

    def _start(self, fields: dict[str, Any]) -> BoardStream:
        board, wanted = self._stations[0], self._format
        fields |= {"config": board.load_table(wanted), "tag": wanted.tag, "seed": self._seed}
        fields |= {"source": "prbs" if self._parcels is None else wanted.fed_source}
        if self._parcels is not None:
            self._next = max(self._next, self._parcels.next_item)
            self._parcels.start_again(self._next)
        fields |= {"first": self._next & stream.MAX_NUMBER, "block": wanted.block_slots}
        return BoardStream(board, fields, self._sampling, self._frame_s)

    def _tend(self, board: BoardStream, samples: bool, is_pressing: bool = False) -> None:
        if self._parcels is not None:
            self._parcels.feed(board)
        board.tend(samples and (self._parcels is None or bool(self._parcels)), is_pressing)

    def _one_board(self) -> Iterator[Frame | None]:
        sampling = self._sampling
        board = self._start(sampling_fields(sampling) | {"idle": 0, "drop": self._dropped_bits})
        while True:
            self._tend(board, samples=True)
            for block in board.read():
                clipped = count_clipped(block.values, sampling.summed)
                start_us = self._stations[0].unwrap(block.ticks)
                capture = Capture(block.values, clipped, block.late, start_us)
                if block.kind == stream.PRBS:
                    ahead = (block.number - self._next) & stream.MAX_NUMBER
                    yield self._prbs_frame(capture, ahead)
                elif block.kind != stream.IDLE:
                    yield self._fed_frame(capture, block.item)
            yield None

    def _prbs_frame(self, capture: Capture, ahead: int) -> Frame:
        number = self._next + ahead
        self._next = number + 1
        seed = stream.frame_seed(self._seed, number & stream.MAX_NUMBER)
        return Frame(self._format, self._sampling, capture, number, seed, ahead)

    def _fed_frame(self, capture: Capture, number: int | None) -> Frame | None:
        claimed = None if self._parcels is None else self._parcels.claim(number)
        if claimed is None:
            return None
        item, index, skipped = claimed
        return Frame(
            self._format, self._sampling, capture, item, None, skipped, payload_index=index
        )

    def _two_boards(self) -> Iterator[Frame | None]:
        """A frame waits until the transmitter is known to have outlived it, and sent it whole."""
        transmitter, receiver = self._stations
        sender = self._start({"period": self._sampling.period_us, "capture": 0})
        lookout = Lookout(receiver, self._sampling, not transmitter.is_polled, self._dropped_bits)
        waiting: deque[tuple[int, Sighting]] = deque()
        unseen = 0
        while True:
            self._tend(sender, samples=False, is_pressing=bool(waiting))
            waiting.extend((sender.asked, sighting) for sighting in lookout.sightings())
            sender.follow(lookout.stream.now_s)
            while waiting and waiting[0][0] < sender.answered:
                sighting = waiting.popleft()[1]
                if sighting.header and sighting.header.tag != self._format.tag:
                    sighting = replace(sighting, header=None)
                unseen = 0 if sighting.header else unseen + 1
                yield self._sighted(sighting, unseen)
            yield None

    def _sighted(self, sighting: Sighting, unseen: int) -> Frame | None:
        """A frame that was due and not seen is still handed over: it was lost in the light."""
        header, capture = sighting.header, sighting.capture
        if self._parcels is not None:
            if header:
                is_fed = header.kind in (stream.BYTES, stream.RAW)
                return self._fed_frame(capture, header.number) if is_fed else None
            return self._fed_frame(capture, None) if unseen >= _UNSEEN_FRAMES_FOR_A_LOSS else None
        if header is None:
            return self._prbs_frame(capture, sighting.since - 1)
        half = stream.HEADER_NUMBERS // 2
        ahead = (header.number - self._next + half) % stream.HEADER_NUMBERS - half
        # A transmitter that is held up plays old frames again.
        return self._prbs_frame(capture, ahead) if ahead >= 0 else None
