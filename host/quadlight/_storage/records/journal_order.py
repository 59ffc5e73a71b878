"""What the lines of a journal have settled so far, and whether the next one fits them."""

from dataclasses import dataclass

from quadlight._arrays import Integers
from quadlight._errors import InputError
from quadlight._maths.frames.capture import Capture, Sampling
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._maths.modulation.schemes import Scheme
from quadlight._maths.receiver.calibration import Calibration
from quadlight._maths.receiver.receive import receive
from quadlight._maths.receiver.reception import Reception

from .entries import CalibrationEntry, Entry, FramesEntry, LinkEntry, Matrix, PointEntry
from .formats import stored_format
from .manifest import RunOptions


@dataclass(frozen=True)
class PointReceiver:
    """The receiver as one point of a run has it. `index` counts the point's frames from 0."""

    calibration: Calibration | None
    added_noise_v: float
    seed: int
    point: int

    def receive(self, frame: Frame, index: int) -> Reception:
        # The last word keeps the noise apart from what the same seed draws for the PRBS.
        noise_seed = [self.seed, self.point, index, 1]
        return receive(frame, self.calibration, self.added_noise_v, noise_seed)


@dataclass(frozen=True)
class StoredFrames:
    """A line of frames, with all that is needed to receive them again."""

    entry: FramesEntry
    format: FrameFormat
    sampling: Sampling
    receiver: PointReceiver

    def frame(self, place: int, values: Integers, start_us: int) -> Frame:
        """The entry's frame at `place`, from its recorded values or its snapshot's."""
        entry, sampling = self.entry, self.sampling
        rows = self.format.slots * sampling.samples // sampling.summed
        if len(values) < rows or (len(values) > rows and not sampling.two_boards):
            raise InputError(
                f"the run is damaged: frame {entry.index + place} of point {entry.point} has "
                f"{len(values)} rows of samples, and its format needs {rows}."
            )
        capture = Capture(values, (0,) * len(sampling.order), 0, start_us)
        return Frame(self.format, sampling, capture, entry.number[place], entry.prbs_seed[place])


class JournalOrder:
    def __init__(self, settings: RunOptions, scheme: Scheme) -> None:
        self._settings, self._scheme = settings, scheme
        self._setups = [plan.setup for plan in settings.points()]
        self._samplings: dict[int, Sampling] = {}
        self._calibrations: dict[int, Calibration] = {}
        self._formats: dict[int, tuple[FrameFormat, float]] = {}
        self._next_index = dict.fromkeys(range(len(self._setups)), 0)
        self._begun: set[int] = set()
        self._next_row = 0

    def follow(self, entry: Entry) -> StoredFrames | None:
        """Raises a ValueError for a line that does not fit."""
        if isinstance(entry, LinkEntry):
            if entry.setup not in self._setups:
                raise ValueError("the run has no such set-up")
            if entry.setup in self._begun and self._samplings[entry.setup] != entry.sampling:
                raise ValueError("the sampling changes within the run")
            self._samplings[entry.setup] = entry.sampling
        elif isinstance(entry, CalibrationEntry):
            if entry.setup not in self._samplings:
                raise ValueError("a line before this one is missing")
            self._calibrations[entry.setup] = entry.calibration
        elif isinstance(entry, PointEntry):
            if entry.point not in self._next_index:
                raise ValueError("the run has no such point")
            layout = stored_format(self._scheme, entry.format)
            if layout.cyclic_prefix != self._settings.cyclic_prefix:
                raise ValueError("its cyclic prefix is not the run's")
            self._formats[entry.point] = layout, entry.added_noise_v
        elif isinstance(entry, FramesEntry):
            return self._follow_frames(entry)
        return None

    def _follow_frames(self, entry: FramesEntry) -> StoredFrames:
        point, samples = entry.point, entry.samples
        is_due = point in self._formats and self._next_index[point] == entry.index
        if not is_due or (setup := self._setups[point]) not in self._samplings:
            raise ValueError("a line before this one is missing or doubled")
        (layout, noise_v), sampling = self._formats[point], self._samplings[setup]
        if max(entry.bits) > layout.bit_count:
            raise ValueError("it has more bits than a frame holds")
        if means := entry.estimates:
            photodiodes = len(sampling.order)
            _check_shape("channel", means.channel_v, photodiodes, layout.led_count)
            _check_shape("covariance", means.covariance_v2, photodiodes, photodiodes)
        if entry.snapshot:
            table = (1 << layout.bits_per_label, self._scheme.led_count)
            _check_shape("snapshot's table", entry.snapshot.levels, *table)
        if (samples and samples.first_row) != (self._next_row if self._settings.record else None):
            raise ValueError("its samples do not follow the last frame's")
        self._next_index[point] += len(entry.bits)
        self._next_row += sum(samples.rows) if samples else 0
        self._begun.add(setup)
        receiver = PointReceiver(self._calibrations.get(setup), noise_v, self._settings.seed, point)
        return StoredFrames(entry, layout, sampling, receiver)


def _check_shape(name: str, matrix: Matrix | None, rows: int, columns: int) -> None:
    if matrix is not None and list(map(len, matrix)) != [columns] * rows:
        raise ValueError(f"its {name} needs {rows} rows of {columns}")
