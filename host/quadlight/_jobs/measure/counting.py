"""The loop that counts one point's frames, wherever they come from."""

import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

from quadlight._errors import InputError
from quadlight._maths.detection.detectors import DetectorChoice
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._storage.records.entries import FaultsEntry, PointEntry
from quadlight._storage.records.formats import format_data
from quadlight._storage.records.journal_order import PointReceiver
from quadlight._storage.records.writer import MemoryWriter, RunWriter

from .added_noise import find_noise_v, first_frames
from .journal_lines import frames_line
from .scoring import Score, score_frame

Progress = Callable[[float], None]

# A line holds so much of the board's time or so many frames. It is the most that a kill costs.
_LINE_S = 0.5
_LINE_FRAMES = 64
_TABLE_EVERY_S = 5.0


class FrameCounter:
    """Receives, scores and stores the frames of one opening of a bench.

    The writer's summary must have that set-up's link, and its calibration if it has one. `faults`
    is the session's own growing count. `progress` is called after each frame.
    """

    def __init__(
        self,
        writer: MemoryWriter,
        detector: DetectorChoice,
        faults: Counter[str],
        progress: Progress | None = None,
    ) -> None:
        self._writer, self._detector, self._progress = writer, detector, progress
        self._faults = faults
        self._noted: Counter[str] = Counter()
        self._scores: list[Score] = []
        self._line_began_s = self._table_due_s = 0.0

    def count(self, point: int, frames: Iterator[Frame]) -> None:
        """Go on until `point` meets a limit or `frames` end. Whatever stops it, they are stored."""
        self._line_began_s = time.monotonic()
        try:
            self._count(point, *self._set_noise(point, frames))
        finally:
            self._store(point)

    def _set_noise(
        self, point: int, frames: Iterator[Frame]
    ) -> tuple[PointReceiver, Iterator[Frame]]:
        summary = self._writer.summary
        plan, sums = summary.plans[point], summary.sums[point]
        calibration, noise_v = summary.calibrations.get(plan.setup), sums.added_noise_v
        if plan.ebn0_db is not None and not sums.frames:
            trials = first_frames(frames)
            noise_v = find_noise_v(trials, calibration, plan.ebn0_db)
            frames = itertools.chain(trials, frames)
        return PointReceiver(calibration, noise_v, summary.manifest.settings.seed, point), frames

    def _count(self, point: int, receiver: PointReceiver, frames: Iterator[Frame]) -> None:
        summary, scores = self._writer.summary, self._scores
        sums, most_bits = summary.sums[point], summary.manifest.settings.bits
        layout: FrameFormat | None = None
        line_frames = 1  # doubles, so that a run's first frames are stored at once
        for frame in frames:
            if layout is None or not is_same_format(frame.format, layout):
                self._store(point)
                self._writer.add(point_line(point, frame.format, receiver))
            layout = frame.format
            bits = sum(score.bits for score in scores)
            reception = receiver.receive(frame, sums.frames + len(scores))
            bits_left = most_bits and most_bits - sums.count.bits - bits
            scores.append(score_frame(frame, reception, self._detector, bits_left))
            share = summary.share_done(
                point,
                bits + scores[-1].bits,
                sum(score.errors for score in scores),
                time.monotonic() - self._line_began_s - 1e-4,  # less what rounding may take
            )
            elapsed_s = sum(score.frame.elapsed_s for score in scores)
            if share == 1 or len(scores) >= line_frames or elapsed_s >= _LINE_S:
                self._store(point)
                line_frames = min(2 * line_frames, _LINE_FRAMES)
            if self._progress:
                self._progress((point + share) / len(summary.plans))
            if share == 1:
                return

    def _store(self, point: int) -> None:
        writer, scores = self._writer, self._scores[:]
        self._scores.clear()  # first, so that Ctrl-C in here cannot have them stored twice
        if fresh := Counter(dict(self._faults)) - self._noted:
            self._noted.update(fresh)
            writer.add(FaultsEntry(counts=fresh))
        if not scores:
            return
        began_s, self._line_began_s = self._line_began_s, time.monotonic()
        writer.add(*frames_line(writer.summary, point, scores, self._line_began_s - began_s))
        if isinstance(writer, RunWriter) and self._line_began_s > self._table_due_s:
            with suppress(OSError, InputError):  # open in a spreadsheet: no reason to stop a run
                writer.write_table()
            self._table_due_s = time.monotonic() + _TABLE_EVERY_S


def is_same_format(one: FrameFormat, other: FrameFormat) -> bool:
    return one is other or format_data(one) == format_data(other)


def point_line(point: int, layout: FrameFormat, receiver: PointReceiver) -> PointEntry:
    return PointEntry(point=point, format=format_data(layout), added_noise_v=receiver.added_noise_v)
