"""Calibrating emulated benches, whose files say what should be found."""

from dataclasses import replace

import numpy as np
import pytest

from quadlight import load_bench, measure_ber, measure_channel, scheme
from quadlight._boards.access import Access, open_session
from quadlight._jobs.calibration.calibrate import calibrate

DRIVER = [[0, 0], [0.04, 0], [0.86, 1], [1, 1]]


def test_the_board_sends_the_duties_that_give_the_wanted_light():
    used = scheme("qcm", 64)
    with open_session(Access(bench={"leds": {"curve": DRIVER}})) as session:
        calibrate(session, used)
        duties = session.frame_format(used).signal_duties / session.duty_steps
    light = np.interp(duties, *np.transpose(DRIVER))
    assert light == pytest.approx(used.levels / used.peak, abs=0.012)


def test_a_poor_sampling_instant_is_left():
    """At 62,500 symbols/s, samples that begin with the symbol see much of the one before."""
    with open_session(Access(symbol_rate_hz=62_500)) as session:
        session.sampling = replace(session.sampling, settle_us=0)
        calibration = calibrate(session, scheme("qcm", 16))
        assert session.sampling.settle_us == calibration.settle_us
    assert 4 <= calibration.settle_us <= 8
    assert np.array(calibration.pulses)[:, 2].min() > 0.6


def test_a_pulsed_lamp_is_measured_and_makes_no_errors():
    waveform = [[step * 2e-6, float(step < 100)] for step in range(500)]
    bench = {"ambient": {"waveform": waveform, "frequency_error_ppm": 300}}
    measured = measure_channel(bench=bench)
    light = measured.calibration.room_light
    assert light.frequency_hz == pytest.approx(1000.3, abs=0.02)
    assert light.swing_v == pytest.approx(2e-6 * 47e3 / 0.2, rel=0.05)
    assert measured.channel_v == pytest.approx(load_bench().channel_v(), rel=0.03)
    assert measure_ber(bench=bench, drives=1, bits=20_000).points[0].errors == 0


def test_a_bent_led_leaves_no_mark_on_the_form_of_mains_flicker():
    # At this rate a frame lasts as long as the flicker's period, so a misfit of its sync repeats.
    duties = np.linspace(0, 1, 51)
    bench = {"leds": {"curve": np.column_stack([duties, duties**0.5]).tolist()}}
    with open_session(Access(bench=bench, symbol_rate_hz=125_000)) as session:
        light = calibrate(session, scheme("qcm", 256)).room_light
    harmonics = np.abs(np.fft.rfft(light.form_v))
    assert light.frequency_hz == pytest.approx(100, abs=0.2)
    assert harmonics[3:].max() < 0.01 * harmonics[1]  # the emulated lamp has only two


def test_a_photodiode_that_faces_an_unused_led_is_not_called_dead():
    bench = {"leds": {"half_angle_deg": 5, "spacing_m": 0.1, "power_w": 0.003}}
    assert measure_ber(scheme("dcm", 8), bench=bench, drives=1, bits=3000).points[0].errors == 0


def test_three_leds_have_three_columns():
    bench = {"board": {"led_pins": [2, 3, 4]}}
    found_v = measure_channel(bench=bench).channel_v
    assert found_v == pytest.approx(load_bench(bench).channel_v(), rel=0.03)
