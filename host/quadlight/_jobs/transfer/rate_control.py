"""Changing a transfer's signal set as the channel changes."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from quadlight._maths.design.design import MAX_BITS
from quadlight._maths.modulation.signal_set import SignalSet

from .rates import TARGET_BER, ChannelReport, SetChooser, completed, mean_report

_RISING_BER = 3e-4  # stricter than the target, so that a channel on the edge does not flap
_DROPPED_BIT_GAIN = 0.04  # of the rate, on an RP2040
_COLLAPSE_S = 0.1  # longer than the edge of a shadow takes to pass
_WINDOW_IN_COLLAPSES = 4
_LONGEST_WAIT_IN_WINDOWS = 16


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
