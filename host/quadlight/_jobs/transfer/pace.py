"""The symbol rate at which an RP2040 can fill most frames with the host's bytes.

Its processor is the limit. At a higher rate it spends its time on idle frames, and carries less.
"""

from contextlib import suppress

from quadlight._boards.link.session import Session
from quadlight._errors import InputError
from quadlight._maths.design.design import MAX_BITS
from quadlight_shared.stream import FRAME_SLOTS

# The least that a frame costs on the chip emulator: to make, to read in, and to send back.
_MAKING_US = 2500
_READING_US_A_BIT = 1300
_SENDING_US_A_PHOTODIODE = 1200
_LIKELY_BITS_A_PATH = 4
_FASTEST_HZ = 125_000  # the front end is made for no more


def set_feeding_rate(session: Session) -> None:
    """An RP2350 is no slower. Two boards, and an ESP32, keep their own default."""
    if session.mode != "stream" or session.sampling.two_boards:
        return
    photodiodes = session.photodiode_count
    bits = min(_LIKELY_BITS_A_PATH * min(session.led_count, photodiodes), MAX_BITS)
    frame_us = _MAKING_US + _READING_US_A_BIT * bits + _SENDING_US_A_PHOTODIODE * photodiodes
    with suppress(InputError):  # a multiplexer may not go so fast
        session.set_rate(min(1e6 * FRAME_SLOTS / frame_us, _FASTEST_HZ))
