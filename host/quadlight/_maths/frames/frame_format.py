"""What each slot of a frame holds, and how labels become duties."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from quadlight._arrays import Floats, Integers
from quadlight._errors import InputError
from quadlight._maths.modulation.ofdm import Ofdm
from quadlight._maths.modulation.schemes import Scheme, check_scheme
from quadlight_shared import burst, stream

from . import layouts
from .lamp import Dimming, dim, duties_for, light_at, widened
from .payloads import Payload, bytes_of, dealt_labels, prbs_labels, raw_payload

MIN_PEAK_DUTY = 4
DEFAULT_CLIP_SIGMA = 3.0
DEFAULT_CYCLIC_PREFIX = 2
_LEAST_SYNC_SWING = 0.15
_PILOT_SEED = 0x13579BDF


def check_sendable(scheme: Scheme, led_count: int = burst.LED_COUNT) -> None:
    """Refuse a scheme that no board can send."""
    if scheme.led_count > led_count:
        bench = "a bench" if led_count == burst.LED_COUNT else "this bench"
        raise InputError(
            f"{scheme.name} needs {scheme.led_count} LEDs, and {bench} has {led_count}"
        )
    if not isinstance(scheme, Ofdm) and len(scheme.levels) > burst.MAX_SIGNAL_ROWS:
        raise InputError(
            f"{scheme.name} has {scheme.bits_per_symbol} bits a symbol; a board takes 8"
        )


def for_real_leds(scheme: Scheme, clip_sigma: float | None = None) -> Scheme:
    """`scheme` within a peak: OFDM is clipped, as it says itself or else by default."""
    check_scheme(scheme)
    if not isinstance(scheme, Ofdm):
        if clip_sigma is not None:
            raise InputError("a clipping level is for OFDM alone; add --ofdm N or leave it out")
        return scheme
    if clip_sigma is None:
        clip_sigma = scheme.clip_sigma or DEFAULT_CLIP_SIGMA
    return scheme.clipped(clip_sigma)


@dataclass(frozen=True, eq=False)
class FrameFormat:
    """Frames of one scheme at one drive and brightness.

    Arrays of duties or light have a column for each of the bench's `led_count` LEDs. `duties` are
    the table's, if a board has built it. `curves[duty, led]` is each LED's light, 1 at full drive.
    """

    scheme: Scheme
    peak_duty: int
    duty_steps: int
    blocks: int
    cyclic_prefix: int = 0
    duties: Integers | None = None
    layout: str = "dark"
    led_count: int = burst.LED_COUNT
    brightness: float | None = None
    curves: Floats | None = None
    is_raw: bool = False  # the payload is duties as they stand, and the table only gives pilots
    is_dealt: bool = False  # its PRBS comes from decks, as a board deals it in a stream

    @classmethod
    def longest(
        cls,
        scheme: Scheme,
        drive: float,
        duty_steps: int,
        slots: int,
        cyclic_prefix: int,
        **lamp: Any,
    ) -> "FrameFormat":
        """The format with the most payload within `slots`. `lamp` gives the later fields."""
        check_sendable(scheme, lamp.get("led_count", burst.LED_COUNT))
        peak_duty = round(drive * duty_steps)
        if not MIN_PEAK_DUTY <= peak_duty <= duty_steps:
            raise InputError(
                f"the PWM has {duty_steps} steps, so the drive must be from "
                f"{MIN_PEAK_DUTY / duty_steps:.3g} to 1, not {drive:g}"
            )
        cyclic_prefix = cyclic_prefix if isinstance(scheme, Ofdm) else 0
        lamp["is_dealt"] = lamp.get("layout") == "steady" and not isinstance(scheme, Ofdm)
        empty = cls(scheme, peak_duty, duty_steps, 0, cyclic_prefix, **lamp)
        if empty.dimming.gain * scheme.peak * duty_steps < MIN_PEAK_DUTY - 0.5:
            raise InputError(
                f"a brightness of {empty.brightness:g} leaves {scheme.name} a swing of under "
                f"{MIN_PEAK_DUTY} PWM steps. Choose one nearer to 0.5, or a higher drive."
            )
        room = layouts.payload_room(empty.layout, slots)
        if room < empty.block_slots:
            raise InputError(
                f"a block of {empty.block_slots} symbols does not fit this bench's frames, which "
                f"carry {max(room, 0)}. Use a smaller --ofdm."
            )
        return replace(empty, blocks=room // empty.block_slots)

    def holding(self, label_count: int) -> "FrameFormat":
        """This format, shortened if `label_count` labels do not fill it and it is a burst's."""
        if self.layout == "steady":
            return self
        needed = max(-(-label_count // self.labels_per_block), 1)
        return replace(self, blocks=min(self.blocks, needed))

    @property
    def drive(self) -> float:
        return self.peak_duty / self.duty_steps

    @cached_property
    def dimming(self) -> Dimming:
        """The light that is wanted for the scheme's levels, and the brightness's cost in dB."""
        return dim(self.scheme, self.drive, self.brightness, self.led_count)

    @property
    def recipe(self) -> dict[str, Any] | None:
        """What lets the board build the table itself."""
        if isinstance(self.scheme, Ofdm) or self.brightness or self.curves is not None:
            return None
        return self.scheme.recipe

    @property
    def block_slots(self) -> int:
        return self.scheme.size + self.cyclic_prefix if isinstance(self.scheme, Ofdm) else 1

    @property
    def labels_per_block(self) -> int:
        return self.scheme.labels_per_block if isinstance(self.scheme, Ofdm) else 1

    @property
    def label_count(self) -> int:
        return self.blocks * self.labels_per_block

    @property
    def bits_per_label(self) -> int:
        scheme = self.scheme
        return scheme.bits_per_label if isinstance(scheme, Ofdm) else scheme.bits_per_symbol

    @property
    def bit_count(self) -> int:
        return self.label_count * self.bits_per_label

    @property
    def slots(self) -> int:
        if self.layout == "steady":
            return stream.FRAME_SLOTS
        return burst.OVERHEAD_SLOTS + self.blocks * self.block_slots

    def light_at(self, duties: Integers) -> Floats:
        """What the LEDs give at `duties`, by the curves. Full drive is 1."""
        return light_at(duties, self.duty_steps, self.curves)

    def duties_for(self, light: Floats) -> Integers:
        return duties_for(light, self.duty_steps, self.curves)

    def _duties_of(self, levels: Floats) -> Integers:
        if self.brightness is None and self.curves is None:  # rounds just as a board does
            scale = self.peak_duty / self.scheme.peak
            return np.floor(widened(levels, self.led_count) * scale + 0.5).astype(int)
        dimming = self.dimming
        return self.duties_for(dimming.bias + dimming.gain * widened(levels, self.led_count))

    @cached_property
    def signal_duties(self) -> Integers:
        """The table's rows. For OFDM they are typical samples, and serve as pilots alone."""
        if self.duties is not None:
            return self.duties
        if not isinstance(self.scheme, Ofdm):
            return self._duties_of(self.scheme.levels)
        count = -(-burst.MAX_SIGNAL_ROWS // self.scheme.size) * self.labels_per_block
        levels = self.scheme.modulate(prbs_labels(_PILOT_SEED, self.bits_per_label, count))
        return self._duties_of(levels[: burst.MAX_SIGNAL_ROWS])

    @cached_property
    def lamp_duties(self) -> Integers:
        """A steady frame's rows LOW, HIGH and MEAN: about each LED's mean light, and at it."""
        light = self.light_at(self.signal_duties)
        mean = self.dimming.mean if isinstance(self.scheme, Ofdm) else light.mean(axis=0)
        swing = np.maximum(np.minimum(mean - light.min(axis=0), light.max(axis=0) - mean), 0)
        if self.is_raw and swing.sum() < _LEAST_SYNC_SWING:  # another board must still find it
            swing = np.full(self.led_count, _LEAST_SYNC_SWING)
        return self.duties_for(mean + np.outer([-1, 1, 0], swing))

    @property
    def mean_duties(self) -> Integers:
        """The steady duties that give each LED's mean light."""
        return self.lamp_duties[2]

    @cached_property
    def tag(self) -> int:
        return layouts.tag_of(self.scheme, len(self.signal_duties))

    @property
    def fed_source(self) -> str:
        """In what form the host gives a payload."""
        return "raw" if self.is_raw or isinstance(self.scheme, Ofdm) else "bytes"

    @property
    def _codes(self) -> Integers:
        rows = len(self.signal_duties)
        return layouts.slot_codes(self.layout, self.blocks, self.block_slots, rows)

    @cached_property
    def known_slots(self) -> Integers:
        """Those that are the same in every frame: not the payload, nor a steady frame's header."""
        return np.flatnonzero(self._codes < layouts.HEADER)

    @cached_property
    def overhead_slots(self) -> Integers:
        """All but the payload."""
        return np.flatnonzero(self._codes != layouts.PAYLOAD)

    @cached_property
    def known_duties(self) -> Integers:
        is_steady = self.layout == "steady"
        fixed = self.lamp_duties if is_steady else layouts.dark_fixed_rows(self.peak_duty)
        signal = np.resize(self.signal_duties, (burst.MAX_SIGNAL_ROWS, self.led_count))
        return np.vstack([signal, fixed[:, : self.led_count]])[self._codes[self.known_slots]]

    @cached_property
    def block_places(self) -> Integers:
        """The slots of the payload, a row for each block, cyclic prefix first."""
        return np.flatnonzero(self._codes == layouts.PAYLOAD).reshape(self.blocks, self.block_slots)

    @cached_property
    def payload_slots(self) -> Integers:
        """The slots that a detector reads: the payload without its cyclic prefixes."""
        return self.block_places[:, self.cyclic_prefix :].ravel()

    def duties_of(self, labels: Integers) -> Integers:
        """The duties of `payload_slots`."""
        if isinstance(self.scheme, Ofdm):
            return self._duties_of(self.scheme.modulate(labels))
        return self.signal_duties[labels]

    def block_duties(self, labels: Integers) -> Integers:
        """The duties of `block_places`."""
        size = self.block_slots - self.cyclic_prefix
        duties = self.duties_of(labels).reshape(-1, size, self.led_count)
        return duties[:, np.arange(-self.cyclic_prefix, size) % size]

    def payload_of(self, labels: Integers) -> Payload:
        """A payload that carries `label_count` labels."""
        if isinstance(self.scheme, Ofdm):
            return raw_payload(self.block_duties(labels))
        return Payload("bytes", data=bytes_of(labels, self.bits_per_label))

    def prbs_labels(self, seed: int) -> Integers:
        labels = dealt_labels if self.is_dealt else prbs_labels
        return labels(seed, self.bits_per_label, self.label_count)

    def prbs_payload(self, seed: int) -> Payload:
        """A payload that carries `prbs_labels(seed)`."""
        if isinstance(self.scheme, Ofdm):
            return self.payload_of(self.prbs_labels(seed))
        return Payload("prbs", seed=seed)
