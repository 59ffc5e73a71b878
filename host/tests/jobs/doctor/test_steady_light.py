"""The doctor's own light, measured from the emulated pins."""

from itertools import islice

import numpy as np
import pytest

from quadlight._boards.access import Access, emulator_for, open_session
from quadlight._boards.link.board import Board
from quadlight._jobs.doctor.diagnose import examine, table_for
from quadlight._jobs.doctor.pickup import compare_signals
from quadlight._jobs.doctor.watch import watch_session

WINDOW_MS = 40
SMALL = {"board": {"led_pins": [2, 3], "photodiode_pins": [26, 27]}}


def doctor(session, bench):
    examine(session, bench, table_for(None, session.led_count))


def watch(session, bench):
    list(islice(watch_session(session), 5))


def pickup(session, bench):
    compare_signals(session, table_for(None, session.led_count), lambda: None)


def light_of(job, **options):
    """[millisecond, led], from before the first command until the LEDs have faded out."""
    access = Access(**options)
    with emulator_for(access) as emulator:
        emulator.scene.keep_past()
        with open_session(access, emulator=emulator) as session:
            job(session, access.described)
        return emulator.scene.mean_light(np.arange(0, emulator.ports[0].now_s + 0.1, 1e-3))


def most_changes_in_a_second(light):
    """A change is abrupt if it is a fifth of the brightest from one 40 ms to the next.

    A ramp of 0.35 s moves by 11% in that time.
    """
    means = np.convolve(light.sum(axis=1), np.ones(WINDOW_MS) / WINDOW_MS)
    steps = (means[WINDOW_MS:] - means[:-WINDOW_MS]) / means.max()
    ways = np.sign(steps) * (np.abs(steps) > 0.2)
    begins = (ways[1:] != ways[:-1]) & (ways[1:] != 0)
    return np.convolve(begins, np.ones(1000)).max()


@pytest.mark.parametrize(
    ("job", "bench"),
    [
        (doctor, {}),
        (doctor, {"leds": {"power_w": 20}}),
        (doctor, {"faults": {"dead_photodiodes": [1, 2, 3, 4]}}),
        (watch, {}),
        (doctor, {"board": {"name": "esp32"}}),
        (watch, SMALL | {"receiver_board": {}}),
        (pickup, SMALL),
        (watch, {"board": {"name": "esp32"}}),
    ],
)
@pytest.mark.first_cases(4)
def test_at_most_three_abrupt_changes_in_any_second(job, bench):
    light = light_of(job, bench=bench)
    assert light.max() > 0.2 and not light[-1].any()
    assert most_changes_in_a_second(light) <= 3


def test_dark_bursts_would_fail_that_test(monkeypatch):
    monkeypatch.setattr(Board, "has_stream", False)
    assert most_changes_in_a_second(light_of(pickup, bench=SMALL, symbol_rate_hz=20_000)) > 3


def test_the_watch_keeps_the_brightness():
    light = light_of(watch, brightness=0.1, bench={"impairments": {"all": False}})
    assert light[len(light) // 2 :][:100].mean(axis=0) == pytest.approx([0.1] * 4, abs=0.005)


def test_the_watch_follows_a_hand_and_an_led_that_comes_too_near():
    access = Access(bench=SMALL | {"impairments": {"adc_dnl": False}})
    channel_v = access.described.channel_v()
    with emulator_for(access) as emulator, open_session(access, emulator=emulator) as session:
        updates = watch_session(session)
        first = next(updates)
        assert first.dark_v == pytest.approx([0.43 + 2e-6 * 47e3] * 2, abs=2e-3)
        emulator.scene.cover_led(2)
        assert next(updates).channel_v == pytest.approx(channel_v * [1, 0], abs=1e-3)
        emulator.scene.channel_v *= 30
        *_, near = islice(updates, 2)
        assert near.channel_v[:, 0] == pytest.approx(30 * channel_v[:, 0], rel=0.15)
        assert near.headroom_v[0] < 0
