"""The RP2 engine's steady lamp, and its endless rings.

At the end of a ring, a channel chains to another, which writes the ring's first address back
into it and so triggers it again. That takes a few cycles, between two requests.
"""

import time

from machine import Pin, mem32

from . import rp2_registers as reg
from .engine import Timing
from .rp2_engine import FIRST_LED_CHANNEL, PWM_PERIOD_US, START_CHANNEL, Rp2Engine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# More than a channel can have saved up (63), so the last of these writes falls on a wrap.
_WRAPS_BEFORE_START = 80
_START_TIMEOUT_US = 100_000


class RingEngine(Rp2Engine):
    _has_rings = False
    _ring_periods = 0

    def _led_bits(self) -> int:
        return sum(1 << index for index in self._led_slices)

    def hold(self, duties: list[int]) -> None:
        if not self.is_lit:
            for index in self._led_slices:
                self._set_slice(index, PWM_PERIOD_US, 0, 0)
            mem32[self._chip.pwm_enable] = self._led_bits()
            for pin in self._led_pins:
                Pin(pin, Pin.ALT, alt=Pin.ALT_PWM)
            self.is_lit = bool(self._led_slices)
        if self._has_rings:
            self._disable(self._channels[FIRST_LED_CHANNEL:])
        words = [0] * self.planes
        for led, place in enumerate(self.places):
            words[place >> 1] |= duties[led] << 16 * (place & 1)
        for plane, index in enumerate(self._led_slices):
            mem32[self._chip.pwm(index, reg.PWM_CC)] = words[plane]
        self.held = duties
        if self._has_rings:
            self._has_rings = False
            self._halt(self._led_bits())

    def stop(self) -> None:
        self._has_rings = False
        super().stop()

    def start_rings(self, timing: Timing, rings: list[memoryview], capture: memoryview) -> int:
        """Play `rings`, one for each plane, and capture. Returns the ticks of the first period.

        The LEDs' slices run on, so the light does not blink. One period passes before slot 0.
        """
        chip, channels = self._chip, self._channels
        self._has_rings = True
        self.check(timing)
        bits = self._led_bits() if self.is_lit else 0
        rewinds = []
        for plane, ring in enumerate(rings):
            # The channels that make the start are free after it.
            spare = START_CHANNEL + plane if plane < 3 else len(channels) - 1
            bits |= 1 << self._arm_leds(plane, timing, ring, len(ring) // 4, spare)
            channel = channels[FIRST_LED_CHANNEL + plane]
            rewinds.append((spare, reg.dma(channel.channel, reg.DMA_READ_TRIGGER), channel.read))  # type: ignore[attr-defined]
        # Without an ADC to set, the first step need only pass the time.
        steps = [(chip.pwm(self._pacers[0], reg.PWM_CC), 0), (chip.pwm_enable, bits)]
        if timing.frames:
            count = self._samples_per_period
            sampler: Any = channels[0]
            divider, control = self._arm_capture(capture, count)
            self._arm_write(1, reg.dma(sampler.channel, reg.DMA_WRITE_TRIGGER), sampler.write, 1)
            # The period before slot 0 goes to the ring's end. A new count holds from the next lap.
            sampler.write += len(capture) - 2 * count
            sampler.count = len(capture) // 2
            self._ring_periods = len(capture) // (2 * count)
            bits |= sum(1 << index for index in self._mux_slices)
            steps = [(chip.adc_div, divider), (chip.pwm_enable, bits), (chip.adc_cs, control)]
            for pin in self._mux_pins:
                Pin(pin, Pin.ALT, alt=Pin.ALT_PWM)
        if self.is_lit:
            self._arm_start(steps, chip.first_wrap_dreq + self._led_slices[0], _WRAPS_BEFORE_START)
        else:
            self._arm_start(steps, reg.UNPACED, 1)
        self.start()
        while channels[START_CHANNEL].active():
            if time.ticks_diff(time.ticks_us(), self._started) > _START_TIMEOUT_US:
                raise OSError("DMA has stalled")
        started = time.ticks_add(time.ticks_us(), timing.period_us)
        for spare, address, first in rewinds:
            self._arm_write(spare, address, first, spare)
        return started  # type: ignore[return-value]

    def is_in_step(self, ring_period: int, ticks: int) -> bool:
        """Whether no sample was lost, and the capture had come to `ring_period` by `ticks`."""
        due = ring_period + time.ticks_diff(time.ticks_us(), ticks) // self._period_us
        come = -self._channels[0].count // self._samples_per_period  # type: ignore[attr-defined]
        if mem32[self._chip.adc_fcs] & (reg.FCS_OVER | reg.FCS_UNDER):
            return False
        return (come + 2 - due) % self._ring_periods < self._ring_periods * 7 // 8
