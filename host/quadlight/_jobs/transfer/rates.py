"""Choosing the signal set of a transfer, and changing it as the channel changes."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from quadlight._arrays import Floats
from quadlight._errors import InputError
from quadlight._maths.design.design import MAX_BITS, design_signal_set
from quadlight._maths.detection.memoryless import TableDetector, whitener
from quadlight._maths.frames.lamp import dim, widened
from quadlight._maths.modulation.schemes import schemes_at_rate
from quadlight._maths.modulation.signal_set import SignalSet
from quadlight_shared.stream import MOST_DROPPED_BITS

# Then a block has 2 wrong bytes or fewer on average, and its parity repairs 8.
TARGET_BER = 1e-3
_RISING_BER = 3e-4  # stricter, so that a channel on the edge does not flap
_COARSE_BER = 1e-4  # at which hardly a block is lost for the sake of shorter samples
_DROPPED_BIT_GAIN = 0.04  # of the rate, on an RP2040
_COLLAPSE_S = 0.1  # longer than the edge of a shadow takes to pass
_WINDOW_IN_COLLAPSES = 4
_LONGEST_WAIT_IN_WINDOWS = 16
_RESHAPED = 0.25  # a change in the channel's shape that is worth a new fit
_WORTH_FITTING_S = 2.0  # about what a fit takes

_built_in = cache(schemes_at_rate)


@dataclass(frozen=True)
class ChannelReport:
    """The gains at full drive and the noise, as the receiver found them."""

    channel_v: Floats
    covariance_v2: Floats


def mean_report(reports: Iterable[ChannelReport]) -> ChannelReport:
    channels, covariances = zip(*((r.channel_v, r.covariance_v2) for r in reports), strict=True)
    return ChannelReport(np.mean(channels, axis=0), np.mean(covariances, axis=0))


def completed(seen: ChannelReport, sent: SignalSet, before_v: Floats) -> ChannelReport:
    """A set shows the gains only where its rows differ. The rest is as before, but scaled alike."""
    levels = widened(sent.levels, before_v.shape[1])
    moves = levels - levels.mean(axis=0)
    span = np.linalg.pinv(moves, rtol=0.05) @ moves
    now_v, then_v = seen.channel_v @ span, before_v @ span
    scale = np.linalg.norm(now_v) / max(float(np.linalg.norm(then_v)), 1e-30)
    return ChannelReport(now_v + scale * (before_v - then_v), seen.covariance_v2)


class SetChooser:
    """Finds the fastest set for a channel. Fitting takes seconds, so fitted sets are kept.

    `left_s` is how long the rest of the file would take at one bit a symbol.
    """

    def __init__(self, duty_steps: int, brightness: float | None = None) -> None:
        self.left_s = math.inf
        self._duty_steps, self._brightness = duty_steps, brightness
        self._fitted: dict[int, tuple[Floats, SignalSet | None]] = {}

    def _ber(self, table: SignalSet, channel: ChannelReport) -> float:
        gain = dim(table, 1.0, self._brightness, table.led_count).gain
        gains = channel.channel_v[:, : table.led_count]
        return TableDetector(gain * table.levels, gains, channel.covariance_v2, "ml").union_bound()

    def best_built_in(self, channel: ChannelReport, bits: int) -> tuple[float, SignalSet]:
        tables = _built_in(bits, channel.channel_v.shape[1])
        bounds = [self._ber(each, channel) for each in tables]
        if bounds.count(0) > 1:  # too small to compare, so more noise decides
            noisier = replace(channel, covariance_v2=16 * channel.covariance_v2)
            return 0.0, self.best_built_in(noisier, bits)[1]
        return min(bounds), tables[int(np.argmin(bounds))]

    def fastest(self, channel: ChannelReport, rates: range, ber: float) -> SignalSet | None:
        """The set of the most bits within `rates` whose union bound is at most `ber`."""
        best = (self.best_built_in(channel, bits) for bits in reversed(rates))
        found = next((table for bound, table in best if bound <= ber), None)
        for bits in range(found.bits_per_symbol + 1 if found else max(rates.start, 2), rates.stop):
            fitted = self._fit(channel, bits)
            if fitted is None or self._ber(fitted, channel) > ber:
                break
            found = fitted
        return found

    def bears(self, table: SignalSet, channel: ChannelReport) -> bool:
        return self._ber(table, channel) <= TARGET_BER

    def spare_bits(self, table: SignalSet, channel: ChannelReport, step_v: float) -> int:
        """How many low bits of the samples `table` can do without. The lowest is worth `step_v`."""
        for bits in range(MOST_DROPPED_BITS, 0, -1):
            rounding_v2 = (step_v * 2**bits) ** 2 / 12 * np.eye(len(channel.channel_v))
            coarse = replace(channel, covariance_v2=channel.covariance_v2 + rounding_v2)
            if self._ber(table, coarse) <= _COARSE_BER:
                return bits
        return 0

    def _fit(self, channel: ChannelReport, bits: int) -> SignalSet | None:
        # Distances between points depend on this matrix alone, and a fit only on its shape.
        whitened = whitener(channel.covariance_v2) @ channel.channel_v
        shape = whitened.T @ whitened / (whitened**2).sum()
        then, table = self._fitted.get(bits, (np.zeros_like(shape), None))
        is_worth_it = self.left_s / (bits - 1) > _WORTH_FITTING_S
        if is_worth_it and np.linalg.norm(shape - then) > _RESHAPED * np.linalg.norm(shape):
            try:
                table = design_signal_set(
                    channel.channel_v,
                    bits,
                    covariance=channel.covariance_v2,
                    target_ber=TARGET_BER,
                    duty_steps=self._duty_steps,
                    mean_brightness=self._brightness,
                    effort="quick",
                ).signal_set
            except InputError:  # this channel cannot tell so many points apart
                table = None
            self._fitted[bits] = shape, table
        return table


class RateControl:
    """Steps down when blocks are lost in the light, and up when the channel shows room again.

    Above the largest set, further steps leave `dropped_bits` off the samples, which spares the
    board's port. A sample's lowest bit is worth `step_v`.
    """

    def __init__(
        self, chooser: SetChooser, surveyed: ChannelReport, frame_s: float, step_v: float
    ) -> None:
        self._chooser, self._surveyed, self._step_v = chooser, surveyed, step_v
        self._collapse_frames = max(round(_COLLAPSE_S / frame_s), 2)
        self._window_frames = self._wait_frames = _WINDOW_IN_COLLAPSES * self._collapse_frames
        self._recent: deque[tuple[ChannelReport, float]] = deque(maxlen=self._window_frames)
        self._frames_here = self._dark_frames = 0
        self._has_risen = False
        self.signal_set = self._at_most(MAX_BITS, surveyed)
        self.dropped_bits = self._spare_bits(self.signal_set, surveyed)

    def _spare_bits(self, table: SignalSet, channel: ChannelReport) -> int:
        """None for a smaller set: the rounding would hide that the channel has room again."""
        is_largest = table.bits_per_symbol == MAX_BITS
        return self._chooser.spare_bits(table, channel, self._step_v) if is_largest else 0

    def _at_most(self, bits: int, channel: ChannelReport) -> SignalSet:
        found = self._chooser.fastest(channel, range(1, bits + 1), TARGET_BER)
        return found or self._chooser.best_built_in(channel, 1)[1]

    def _lately(self, reports: Iterable[ChannelReport]) -> ChannelReport:
        return completed(mean_report(reports), self.signal_set, self._surveyed.channel_v)

    def _with_gains_of(self, reports: Iterable[ChannelReport]) -> ChannelReport:
        return replace(self._surveyed, channel_v=self._lately(reports).channel_v)

    def note(self, channel: ChannelReport | None, lost_share: float) -> None:
        """Take in one frame's outcome. `signal_set` is then the one for the next."""
        recent, bits = self._recent, self.signal_set.bits_per_symbol
        if channel is None:
            # No set would have done better; nor just before, when the shadow was coming.
            recent.clear()
            self._dark_frames += 1
            if self.dropped_bits and self._dark_frames >= self._collapse_frames:
                self._change(self.signal_set, 0)  # faint light may be lost in the rounding
            return
        self._dark_frames = 0
        recent.append((channel, lost_share))
        self._frames_here += 1
        reports, losses = zip(*recent, strict=True)
        window, collapse = self._window_frames, self._collapse_frames
        is_full = len(recent) == window
        has_collapsed = len(recent) >= collapse and min(losses[-collapse:]) > 0.5
        # One bit fewer costs 1 / bits. The worst frames are left out, as a passing shadow.
        kept = sorted(losses)[: 1 - collapse]
        step_cost = _DROPPED_BIT_GAIN if self.dropped_bits else 1 / bits
        is_wasteful = is_full and sum(kept) > len(kept) * step_cost
        if bits > 1 and (has_collapsed or is_wasteful):
            # A step up that does not hold is tried ever more rarely.
            was_hasty = self._has_risen and self._frames_here <= 2 * window
            longer = min(2 * self._wait_frames, _LONGEST_WAIT_IN_WINDOWS * window)
            self._wait_frames = longer if was_hasty else window
            # Wrong decisions pass for noise, so these frames can tell only the gains.
            faded = self._with_gains_of(reports[-1:])
            if self.dropped_bits and self._chooser.bears(self.signal_set, faded):
                fewer = min(self._spare_bits(self.signal_set, faded), self.dropped_bits - 1)
                self._change(self.signal_set, fewer)
            else:
                self._change(self._at_most(bits - 1, faded), 0)
        elif is_full and lost_share < 1 and not self._frames_here % self._wait_frames:
            higher = range(bits + 1, MAX_BITS + 1)
            if faster := self._chooser.fastest(self._lately(reports), higher, _RISING_BER):
                self._change(faster, 0)
            elif not lost_share:
                more = self._spare_bits(self.signal_set, self._with_gains_of(reports))
                if more > self.dropped_bits:
                    self._change(self.signal_set, more)

    def _change(self, signal_set: SignalSet, dropped_bits: int) -> None:
        before = self.signal_set.bits_per_symbol, self.dropped_bits
        self._has_risen = (signal_set.bits_per_symbol, dropped_bits) > before
        self.signal_set, self.dropped_bits = signal_set, dropped_bits
        self._recent.clear()
        self._frames_here = 0
