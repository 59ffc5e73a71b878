"""Describing the room's light: for a report, a diagnosis, and later frames."""

import numpy as np

from quadlight._arrays import Floats

from .calibration import RoomLight, room_light_of
from .covariances import centred, log_size, scatter
from .cycles import sharpened
from .room_light import LEAST_GAIN, candidates, line_height
from .slow_light import slow_light

_MOST_SLOW_TURNS = 2.6  # in a frame; the pilots cannot follow more


def describe_room_light(volts: Floats, period_s: float, frame_slots: int) -> RoomLight | None:
    """The strongest repeating light in `volts[photodiode, sample]`, taken with no break.

    It must repeat about three times or more. A frequency above half the sampling rate is folded
    down. It is fast if it is sharp, or repeats often in a frame of `frame_slots` samples.
    """
    values_v = centred(volts)
    noise_v2 = scatter(values_v)
    if line_height(values_v, noise_v2) < 1:
        return None
    best, least = None, log_size(noise_v2)
    # Any multiple of the period fits too, so a longer one must fit clearly better.
    for candidate in candidates(values_v)[::-1]:
        cycle, left_v = sharpened(candidate, values_v)
        if (misfit := log_size(scatter(left_v))) < least - LEAST_GAIN:
            best, least, best_left_v = cycle, misfit, left_v
    if best is None:
        return None

    def unfollowed(values_v: Floats) -> float:
        parts = np.array_split(values_v, max(round(values_v.shape[1] / frame_slots), 1), axis=1)
        return log_size(scatter(np.hstack([part - slow_light(part) for part in parts])))

    is_sharp = unfollowed(values_v) > unfollowed(best_left_v) + 2 * LEAST_GAIN
    is_fast = is_sharp or abs(best.rate) * frame_slots > _MOST_SLOW_TURNS
    return room_light_of(best, period_s, is_fast)
