"""Choosing the signal set of a transfer."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from quadlight._arrays import Floats
from quadlight._errors import InputError
from quadlight._maths.design.design import design_signal_set
from quadlight._maths.detection.memoryless import TableDetector, whitener
from quadlight._maths.frames.lamp import dim, widened
from quadlight._maths.modulation.schemes import schemes_at_rate
from quadlight._maths.modulation.signal_set import SignalSet
from quadlight_shared.stream import MOST_DROPPED_BITS

# Then a block has 2 wrong bytes or fewer on average, and its parity repairs 8.
TARGET_BER = 1e-3
_COARSE_BER = 1e-4  # at which hardly a block is lost for the sake of shorter samples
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
