"""Undoing the ADC's bends: an RP2040's wide codes, and an ESP32's rise near full scale."""

import numpy as np

from quadlight._arrays import Floats
from quadlight._maths.chips import CHIPS, DNL_SPIKE_CODES
from quadlight._maths.frames.capture import Sampling

_SUM_BLUR_LSB = 3.0  # the samples of a sum may lie on both sides of a wide code
_BEND_PER_V = 0.25


def bend_v(volts: Floats, sampling: Sampling) -> Floats:
    """What a typical chip's readings lack, less a constant. All zeros where the ADC is straight."""
    facts = CHIPS[sampling.chip]
    if not facts.dnl_spike_lsb:
        return -_BEND_PER_V * np.maximum(volts - facts.linear_until_v, 0) ** 2
    passed, reach = np.zeros(volts.shape), 1.0 if sampling.summed == 1 else _SUM_BLUR_LSB
    for photodiode, wide in _crossings(volts, sampling):
        codes = (volts[photodiode] - facts.zero_v) / facts.volts_per_code
        passed[photodiode] += np.clip((codes - wide) / reach + 1, 0, 2) / 2
    return facts.dnl_spike_lsb * facts.volts_per_code * passed


def _crossings(volts: Floats, sampling: Sampling) -> list[tuple[int, int]]:
    """Each photodiode and wide code for which there are samples on both sides."""
    facts = CHIPS[sampling.chip]
    limits_v = zip(volts.min(axis=-1).tolist(), volts.max(axis=-1).tolist(), strict=True)
    return [
        (photodiode, wide)
        for photodiode, (lowest_v, highest_v) in enumerate(limits_v)
        for wide in DNL_SPIKE_CODES
        if lowest_v <= facts.zero_v + wide * facts.volts_per_code <= highest_v
    ]


def straightened(volts: Floats, sampling: Sampling) -> Floats:
    """`volts[photodiode, sample]` with what is known of every such chip undone.

    ESP32s differ too much from each other for that, so theirs is only learnt. If there is nothing
    to undo, the result is `volts` itself.
    """
    is_bent = CHIPS[sampling.chip].dnl_spike_lsb and _crossings(volts, sampling)
    return volts + bend_v(volts, sampling) if is_bent else volts
