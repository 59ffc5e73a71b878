"""An open bench: one board or two, ready to send frames."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from quadlight._arrays import Floats, Integers
from quadlight._maths.frames.capture import Capture, Sampling
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import DEFAULT_CYCLIC_PREFIX, FrameFormat
from quadlight._maths.frames.payloads import Payload, raw_payload
from quadlight._maths.modulation.ofdm import Ofdm
from quadlight._maths.modulation.schemes import Scheme
from quadlight._maths.modulation.signal_set import SignalSet
from quadlight._storage.bench.model import Bench, BoardSection
from quadlight_shared.burst import MAX_SIGNAL_ROWS
from quadlight_shared.prbs import MAX_SEED

from . import plan, worker
from .board import Board, open_board
from .bursts import Bursts
from .connection import FaultCounts
from .parcels import Parcels
from .retries import with_retries
from .serial_port import could_be_hardware
from .streaming import Streaming

Frames = Generator[Frame, None, None]
PAYLOADS_AHEAD = 24


def _prbs_seed(*words: int) -> int:
    return int(np.random.SeedSequence(words).generate_state(1)[0]) & MAX_SEED


class Session:
    """Sends frames. A serial fault costs time and a count in `faults`, never a wrong sample.

    One iterator of frames runs at a time, and must be closed. Between two, the lamp holds its mean.
    """

    def __init__(
        self, stations: list[Board], faults: Counter[str], symbol_rate_hz: float | None, raw: bool
    ) -> None:
        self.stations = stations
        self.transmitter, self.receiver = stations[0], stations[-1]
        self.faults = faults
        with_retries(stations, lambda: None)
        self.set_rate(symbol_rate_hz, raw=raw)
        self.duty_steps = self.transmitter.abilities.duty_steps
        self.air_time_s = 0.0
        self.brightness: float | None = None
        self.curves: Floats | None = None  # each LED's light at each duty, for later formats
        self._bursts = Bursts(stations)

    @property
    def led_count(self) -> int:
        return len(self.transmitter.wiring.led_pins)

    @property
    def photodiode_count(self) -> int:
        return len(self.sampling.order)

    @property
    def mode(self) -> str:
        """How frames travel: "stream", "steady bursts" or "dark bursts"."""
        if not plan.can_stream(self.transmitter, self.receiver, self.sampling):
            return "dark bursts"
        return "steady bursts" if self.transmitter.is_polled else "stream"

    @property
    def notes(self) -> list[str]:
        """What the user should be told about this bench."""
        flashing = "The LEDs are dark between frames, so they flash"
        if self.mode != "dark bursts":
            return []
        return [
            f"{flashing}: the firmware on {board.connection.name} is older than this quadlight. "
            f"`quadlight flash --port {board.connection.name}` would bring the stream, which is "
            "steady and faster."
            for board in self.stations
            if not board.has_stream
        ] or [f"{flashing}: this bench cannot stream at this rate. An ESP32 needs 1,000 symbols/s."]

    @property
    def source(self) -> str:
        """Where the figures come from: hardware only if nothing suggests an emulator."""
        real = all(
            could_be_hardware(board.connection.name)
            and not board.hello["machine"].startswith("Emulated")
            for board in self.stations
        )
        return "hardware" if real else "emulated"

    @property
    def serial_bytes(self) -> int:
        return sum(board.connection.serial_bytes for board in self.stations)

    def describe_boards(self) -> list[dict[str, Any]]:
        keys = ("machine", "micropython", "firmware")
        return [
            {"port": board.connection.name}
            | {key: board.hello[key] for key in keys}
            | vars(board.wiring)
            for board in self.stations
        ]

    def frame_format(
        self,
        scheme: Scheme,
        drive: float = 1.0,
        *,
        slots: int | None = None,
        cyclic_prefix: int = DEFAULT_CYCLIC_PREFIX,
    ) -> FrameFormat:
        """Frames of `scheme`, clipped first if it is OFDM. Only dark bursts heed `slots`."""
        lamp = {"brightness": self.brightness, "curves": self.curves}
        return self._format(scheme, drive, slots, cyclic_prefix, lamp)

    def _format(
        self, scheme: Scheme, drive: float, slots: int | None, prefix: int, lamp: dict
    ) -> FrameFormat:
        longest = plan.most_slots(self.transmitter, self.receiver, self.sampling)
        dark = self.mode == "dark bursts"
        lamp |= {"led_count": self.led_count, "layout": "dark" if dark else "steady"}
        slots = min(slots or longest, longest)
        return FrameFormat.longest(scheme, drive, self.duty_steps, slots, prefix, **lamp)

    def frames(self, wanted: FrameFormat, seed: int | Sequence[int] = 0, first: int = 0) -> Frames:
        """Frames of the PRBS without end, numbered from `first`."""
        words = [seed] if isinstance(seed, int | np.integer) else list(seed)
        if wanted.layout == "steady" and not isinstance(wanted.scheme, Ofdm):
            return self._timed(self._stream(wanted, _prbs_seed(*words) | 1, first, None))
        payloads = (wanted.prbs_payload(_prbs_seed(*words, n)) for n in itertools.count(first))
        frames = self._carry(wanted, payloads, first, PAYLOADS_AHEAD)
        return self._timed(frames, lambda index: _prbs_seed(*words, first + index))

    def carry(
        self,
        wanted: FrameFormat,
        payloads: Iterable[Payload],
        ahead: int = PAYLOADS_AHEAD,
        dropped_bits: int = 0,
    ) -> Frames:
        """One frame for each of `payloads`, which its `payload_index` names.

        A payload whose frame is skipped is sent again, and so comes later. Up to `ahead` of them
        are drawn before their frames are given, always in the caller's thread. A stream's samples
        come without their lowest `dropped_bits`, which spares the port but can hide clipping.
        """
        return self._timed(self._carry(wanted, payloads, 0, ahead, dropped_bits))

    def play(self, duties: Integers) -> list[Frame]:
        """Send a row of `duties` in each payload slot. The lamp keeps their mean throughout.

        The last frame is filled up with the first rows again.
        """
        # Evenly spaced rows of the sorted pattern have nearly its mean, whatever its period.
        spread = (np.arange(MAX_SIGNAL_ROWS) + 0.5) * len(duties) / MAX_SIGNAL_ROWS
        table = duties[np.lexsort(duties.T)[spread.astype(int)]]
        pilots = SignalSet("raw duties", table + 1e-9, self.duty_steps + 1e-9)
        wanted = self._format(pilots, 1.0, None, 0, {"is_raw": True})
        wanted = wanted.holding(len(duties))
        rows = np.arange(math.ceil(len(duties) / wanted.blocks) * wanted.blocks) % len(duties)
        parts = duties[rows].reshape(-1, wanted.blocks, self.led_count)
        return sorted(self.carry(wanted, map(raw_payload, parts)), key=lambda f: f.payload_index)

    def listen(self, longest_s: float) -> tuple[Sampling, Capture]:
        """Fade the lamp out, then take raw samples without a break, as fast as the receiver can."""
        with_retries(self.stations, self.transmitter.darken)
        sampling = plan.plan_sampling(self.receiver, self.receiver, None, True)
        return sampling, self._bursts.listen(sampling, round(longest_s * sampling.symbol_rate_hz))

    def set_rate(self, symbol_rate_hz: float | None, *, raw: bool = False) -> None:
        """Run at the nearest rate that the boards can keep. None is the default rate."""
        self.sampling = plan.plan_sampling(self.transmitter, self.receiver, symbol_rate_hz, raw)

    @contextmanager
    def sampled_at(self, symbol_rate_hz: float, *, raw: bool = False) -> Iterator[None]:
        """Run at another rate for a while."""
        before = self.sampling
        self.set_rate(symbol_rate_hz, raw=raw)
        try:
            yield
        finally:
            self.sampling = before

    def _stream(self, wanted: FrameFormat, seed: int, first: int, fed: Parcels | None) -> Frames:
        source = Streaming(self.stations, self.sampling, wanted, seed, first, fed).frames()
        return worker.side_by_side(source, self.receiver.connection.is_live, fed is None)

    def _carry(
        self,
        wanted: FrameFormat,
        payloads: Iterable[Payload],
        first: int,
        ahead: int,
        dropped_bits: int = 0,
    ) -> Frames:
        numbered = enumerate(payloads)
        if wanted.layout == "dark":
            for index, payload in numbered:
                built, capture = self._bursts.send(self.sampling, wanted, payload)
                yield Frame(built, self.sampling, capture, first + index, payload_index=index)
            return
        parcels, owed = Parcels(dropped_bits), 0
        with closing(self._stream(wanted, 0, first, parcels)) as frames:
            while True:
                for index, payload in itertools.islice(numbered, ahead - owed):
                    parcels.add(index, payload)
                    owed += 1
                if not owed:
                    return
                owed -= 1
                yield next(frames)

    def _timed(self, frames: Frames, seed_of: Callable[[int], int] | None = None) -> Frames:
        """Give each frame the time since the last, and count those that a slow reader missed."""
        last = None
        with closing(frames):
            for frame in frames:
                air_us = frame.format.slots * frame.sampling.period_us
                elapsed_us = frame.capture.start_us - last.capture.start_us if last else air_us
                changes: dict[str, Any] = {"elapsed_s": elapsed_us * 1e-6}
                if seed_of:
                    changes["prbs_seed"] = seed_of(frame.payload_index)
                elif last and frame.prbs_seed is not None:
                    changes["skipped"] = frame.number - last.number - 1
                self.air_time_s += air_us * 1e-6
                yield (last := replace(frame, **changes))


@contextmanager
def session_on(
    ports: list[Any],
    names: list[str],
    bench: Bench,
    symbol_rate_hz: float | None = None,
    raw: bool = False,
    timeout_s: float | None = None,
) -> Iterator[Session]:
    """A session on ports that are made but not yet open: the transmitter's, then the receiver's."""
    faults = FaultCounts()
    settings = [bench.board, bench.receiver_board or BoardSection()]
    with ExitStack() as stack:
        stations = []
        for index, (name, port) in enumerate(zip(names, ports, strict=True)):
            board = stack.enter_context(open_board(name, port, timeout_s, faults))
            board.choose_wiring(settings[index], sends=index == 0, receives=index == len(ports) - 1)
            stations.append(board)
        yield Session(stations, faults, symbol_rate_hz, raw)
