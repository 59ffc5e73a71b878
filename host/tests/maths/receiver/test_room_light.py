"""Finding known lights in known noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import make_lsq_spline
from scipy.special import ndtr

from quadlight._maths.receiver.calibration import cycle_of
from quadlight._maths.receiver.cycles import Cycle, aligned
from quadlight._maths.receiver.periodic import describe_room_light
from quadlight._maths.receiver.room_light import RoomSearch, line_height
from quadlight._maths.receiver.slow_light import slow_light, slow_terms

SLOTS, PERIOD_S, NOISE_V = 1275, 8e-6, 1e-3
GAINS = np.array([[1.0], [0.8], [0.6], [0.9]])


def times_s(slots=SLOTS, start_s=0.0):
    return start_s + PERIOD_S * (np.arange(slots) + np.arange(4)[:, None] / 4)


def noise_v(slots=SLOTS, seed=0):
    return NOISE_V * np.random.default_rng(seed).standard_normal((4, slots))


def tone_v(hz, times):
    return 0.1 * GAINS * np.sin(2 * np.pi * hz * times + 1)


def pulsed_v(hz, times):
    """300 mV for a quarter of each period, with edges of a few microseconds."""
    from_middle_s = np.abs((times * hz) % 1 - 0.5) / hz
    return 0.3 * GAINS * ndtr((0.125 / hz - from_middle_s) / 3e-6)


def error(fit, light_v):
    return np.sqrt(np.mean((fit.volts - light_v) ** 2)) / NOISE_V


def test_steady_light_costs_a_mean_and_no_more():
    for seed in range(5):
        fit = RoomSearch()(0.5 + noise_v(seed=seed))
        assert not fit.cycles
        assert 0.2 < fit.line < 1
        assert error(fit, 0.5) < 0.08


def test_a_value_never_corrects_itself():
    values_v = tone_v(300, times_s()) + noise_v()
    moved_v = values_v.copy()
    moved_v[:, 600] += NOISE_V * GAINS[:, 0]
    change_v = slow_light(moved_v) - slow_light(values_v)
    assert np.abs(change_v[:, 600]).max() < 0.05 * np.abs(change_v[:, 601]).max()


def test_only_the_direction_that_flickers_pays_for_a_fine_curve():
    light_v = tone_v(300, times_s()[:1])
    misses_v = slow_light(light_v + noise_v()) - light_v
    across = np.linalg.svd(GAINS)[0].T @ misses_v / NOISE_V
    assert 0.1 < across[0].std() < 0.35
    assert across[1:].std() < 0.06


@pytest.mark.parametrize(("count", "pieces"), [(70, 2), (131, 4), (1275, 32), (5003, 64)])
def test_the_slow_terms_hold_what_a_least_squares_spline_explains(count, pieces):
    values, times = np.random.default_rng(0).standard_normal((2, count)), np.linspace(0, 1, count)
    knots = np.r_[0, 0, 0, np.linspace(0, 1, pieces + 1), 1, 1, 1]
    fitted, terms = make_lsq_spline(times, values.T, knots)(times), slow_terms(values)
    assert terms @ terms.T == pytest.approx(fitted.T @ fitted, rel=1e-9)


def test_a_lines_height_is_its_share_of_the_power():
    line_v = np.sin(2 * np.pi * 100 * np.arange(1280) / 1280)[None]
    assert line_height(line_v, np.array([[0.5]])) == pytest.approx(1280 / 2 / 20, rel=1e-3)


@pytest.mark.parametrize("hz", [50, 400, 2222, 15_625, 20_000, 70_000])
def test_a_tone_is_taken_out(hz):
    light_v = 0.5 + tone_v(hz, times_s())
    search = RoomSearch()
    assert error(search(light_v + noise_v()), light_v) < 1
    assert error(search(light_v + noise_v()), light_v) < 0.25


@pytest.mark.parametrize("hz", [1000, 1003.7, 6100])
def test_pulsed_light_is_taken_out(hz):
    light_v = 0.5 + pulsed_v(hz, times_s())
    fit = RoomSearch()(light_v + noise_v())
    assert fit.cycles[0][0].rate / PERIOD_S == pytest.approx(hz, rel=1e-5)
    assert error(fit, light_v) < 0.5


def test_two_lamps_and_a_drift_are_taken_out():
    times = times_s()
    light_v = tone_v(3100, times) + 0.3 * tone_v(17_300, times)[::-1] + 5 * times
    fit = RoomSearch()(light_v + noise_v())
    assert [round(cycle.rate / PERIOD_S) for cycle, _ in fit.cycles] == [3100, 17_300]
    assert error(fit, light_v) < 0.5


def test_the_fundamental_is_found_below_a_stronger_harmonic():
    times = times_s(5000)
    light_v = 0.3 * tone_v(900, times) + tone_v(2700, times)
    light = describe_room_light(light_v + noise_v(5000), PERIOD_S, SLOTS)
    assert light.frequency_hz == pytest.approx(900, abs=0.05)


def test_lamps_are_described():
    times = times_s(5000)
    assert describe_room_light(0.5 + noise_v(5000), PERIOD_S, SLOTS) is None
    mains, quick, pulsed = (
        describe_room_light(light_v + noise_v(5000), PERIOD_S, SLOTS)
        for light_v in (tone_v(120, times), tone_v(400, times), pulsed_v(130, times))
    )
    assert [light.is_fast for light in (mains, quick, pulsed)] == [False, True, True]
    assert [mains.frequency_hz, pulsed.frequency_hz] == pytest.approx([120, 130], abs=0.05)
    assert [mains.swing_v, pulsed.swing_v] == pytest.approx([0.2, 0.3], rel=0.02)
    assert np.mean(pulsed.form_v > 0) == pytest.approx(0.25, abs=0.01)


def test_a_known_form_is_found_in_a_frame_that_holds_one_period():
    times = times_s(5000)
    light = describe_room_light(pulsed_v(130, times) + noise_v(5000), PERIOD_S, SLOTS)
    known = cycle_of(light, PERIOD_S)
    light_v = 0.5 + 0.9 * pulsed_v(130.05, times_s(start_s=0.1234))
    fit = RoomSearch(known)(light_v + noise_v(seed=1))
    assert fit.cycles[0][1]
    assert error(fit, light_v) < 0.5 < 5 < error(RoomSearch()(light_v + noise_v()), light_v)
    shifted_v = replace(known, lags=known.lags + 0.3).volts(SLOTS)
    assert aligned(known, shifted_v + 1).lags - known.lags == pytest.approx(0.3, abs=3e-4)


def test_a_cycles_cubics_are_its_spline():
    random = np.random.default_rng(0)
    knots = np.r_[0, np.sort(random.random(20))]
    cycle = Cycle(0.013, np.array([0, 0.4]), np.ones(2), knots, random.standard_normal(21))
    for order, values_v in enumerate(cycle.form_and_slope(500)):
        assert values_v == pytest.approx(cycle.form(cycle.phases(500), order), rel=1e-8)
