"""Each figure against the emulated bench's settings."""

import numpy as np
import pytest
from scipy.optimize import brentq

from quadlight._jobs.doctor.diagnose import diagnose
from quadlight._storage.bench.load import load_bench

BENCH = {
    "leds": {"droop": 0.2, "turn_on_delay_s": 0, "relative_power": [1, 0.7, 1.2, 0.9]},
    "front_end": {"poles_hz": [40e3, 90e3], "bias_v": 0.6},
    "ambient": {"photocurrent_a": 3e-6, "flicker_hz": 120, "flicker_depth": 0.2},
    "adc": {"noise_v_rms": 1.5e-3},
    "impairments": {"adc_dnl": False, "drift": False},
}
AMBIENT_V = 3e-6 * 47e3


def half_power_hz(poles_hz):
    return brentq(lambda f: np.prod(1 + (f / np.array(poles_hz)) ** 2) - 2, 1, 1e6)


@pytest.mark.parametrize(
    ("boards", "rows"),
    [({"board": {"name": "pico2"}}, 3), ({"receiver_board": {"clock_ppm": -100}}, 4)],
)
@pytest.mark.first_cases(1)
def test_figures_are_the_settings(boards, rows):
    found = diagnose(bench=BENCH | boards)
    channel_v = load_bench(BENCH).channel_v()[:rows]
    assert found.source == "emulated" and found.is_healthy
    # Two boards sample at a phase that drifts. Over seeds, their worst gain is up to 1.5 mV off.
    assert found.channel_v == pytest.approx(channel_v, abs=1e-3 if rows == 3 else 2e-3)
    assert found.condition == pytest.approx(np.linalg.cond(channel_v), rel=0.03)
    assert found.dark_v == pytest.approx([0.6 + AMBIENT_V] * rows, abs=1e-3)
    assert found.noise_v_rms == pytest.approx([1.5e-3] * rows, rel=0.05)
    assert found.flicker_hz == pytest.approx(120, abs=0.1)
    assert found.flicker_v == pytest.approx([0.2 * AMBIENT_V] * rows, rel=0.02)
    top_v = 3.3 * 4031 / 4096
    # A rectified sine's second term takes a fifth off the crest of its first.
    headroom_v = top_v - 0.6 - 1.16 * AMBIENT_V - channel_v.sum(axis=1)
    assert found.headroom_v == pytest.approx(headroom_v, abs=3e-3)
    # The light is d (1 - 0.2 d) / 0.8, which is furthest from d at a half.
    assert found.nonlinearity == pytest.approx([0.0625] * 4, abs=0.006)
    duties = np.linspace(0, 1, 21)
    light = duties * (1 - 0.2 * duties) / 0.8
    # Two boards see the PWM's ripple at any phase: 4 / pi of the filter's gain, peak to peak.
    ripple = 4 / np.pi * (40e3 / 500e3) * (90e3 / 500e3) * ("receiver_board" in boards)
    assert pytest.approx(np.tile(light, (4, 1)), abs=0.01 + ripple) == found.curves.at_steps(20).T
    assert found.bandwidth_hz == pytest.approx(half_power_hz([40e3, 90e3]), rel=0.05)
    assert not found.bandwidth_is_at_least


@pytest.mark.parametrize(
    ("board", "poles_hz"),
    [("rp2040", [68e3, 120e3, 133e3]), ("rp2040", [15e3, 16e3]), ("pico", [2e3]), ("esp32", [700])],
)
def test_bandwidth(board, poles_hz):
    # A dead LED ends the examination early, and does no harm to this figure.
    bench = {"front_end": {"poles_hz": poles_hz}, "faults": {"dead_leds": [2]}}
    found = diagnose(bench=bench, board=board)
    within = 0.15 if board == "esp32" else 0.06  # an ESP32 sets its LEDs one after another
    assert found.bandwidth_hz == pytest.approx(half_power_hz(poles_hz), rel=within)


@pytest.mark.first_cases(0)
def test_a_slow_board_gives_a_bound_on_the_bandwidth():
    found = diagnose(board="esp32")
    assert found.is_healthy and found.recommended.symbol_rate_hz < 3000
    assert found.bandwidth_is_at_least and 1e3 < found.bandwidth_hz < 48e3
    assert found.channel_v == pytest.approx(load_bench().channel_v(), abs=5e-3)
    assert found.noise_v_rms == pytest.approx([4e-3] * 4, rel=0.15)
    assert found.flicker_hz == pytest.approx(100, abs=0.5)


def test_steady_room_light_has_no_flicker():
    found = diagnose(bench={"ambient": {"flicker_depth": 0}, "faults": {"dead_leds": [2]}})
    assert found.flicker_hz is None and not found.flicker_is_pulsed and not found.flicker_v.any()
    assert found.curves is None and np.isnan(found.nonlinearity).tolist() == [0, 1, 0, 0]


def test_bent_leds_are_a_note_since_the_calibration_straightens_them():
    one = {"board": {"led_pins": [2], "photodiode_pins": [26]}}
    found = diagnose(bench=one | {"leds": {"droop": 0.4}})
    assert found.is_healthy and [note.kind for note in found.notes] == ["nonlinear_led"]
