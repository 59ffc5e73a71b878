"""The model and the equaliser, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from quadlight._maths.frames.capture import Sampling
from quadlight._maths.receiver.adc import bend_v, straightened
from quadlight._maths.receiver.equaliser import Equaliser
from quadlight._maths.receiver.gains import GainFit
from quadlight._maths.receiver.response import NOW, Response, delayed, mixed

LSB_V = 3.3 / 4096
RANDOM = np.random.default_rng


def bench(taps, channel_v=((1.0,),)):
    response = Response.ideal(np.array(channel_v), np.array([0.0, 1.0]))
    response.pulses[:, 0, NOW : NOW + len(taps)] = taps
    return response


def crooked_bench():
    response = bench([0.6, 0.3], [[0.2, 0.1], [0.05, 0.3]])
    response.pulses[0, 0, NOW - 1], response.pulses[1, 0, NOW + 2] = 0.1, 0.1
    response.pulses[:, 1:, NOW : NOW + 2] = [[[0.1, -0.1], [0.03, 0]], [[-0.05, 0.05], [0, 0.02]]]
    return response


def doubts(variance, leds=1):
    return np.array([variance, 0, 0])[:, None, None] * np.eye(leds)


def test_delayed_holds_the_ends():
    past = delayed(np.array([1.0, 2, 3]), np.arange(-1, 3))
    assert past.tolist() == [[2, 3, 3], [1, 2, 3], [1, 1, 2], [1, 1, 1]]


def test_leds_dim_each_other_while_both_are_on_and_by_their_means():
    sag = np.array([[0.1, 0.2], [0.01, 0.02]])
    shapes = replace(bench([1], [[1, 1]]), sag=sag).shapes(np.array([[0.25], [0.75]]))[..., 0]
    light = np.array([0.25 - 0.1 * 0.25 - 0.01 * 0.1875, 0.75 - 0.2 * 0.25 - 0.02 * 0.1875])
    shift = light * [0.75, 0.25]
    assert shapes == pytest.approx(np.array([light, shift, shift * [-0.5, 0.5]]))


def test_the_volts_are_each_shape_through_its_own_filter():
    response = crooked_bench()
    shapes = response.shapes(RANDOM(0).random((2, 40)))
    expected_v = [
        sum(map(np.convolve, gains_v @ shapes, pulses))[NOW : NOW + 40]
        for gains_v, pulses in zip(response.channel_v, response.pulses, strict=True)
    ]
    for volts in (response.volts(shapes), mixed(response.channel_v, response.seen(shapes))):
        assert volts[:, 3:-2] == pytest.approx(np.array(expected_v)[:, 3:-2])


def test_with_sure_neighbours_all_of_a_symbols_light_is_collected():
    equaliser = Equaliser.design(bench([0.8, 0.2]), doubts(0), np.array([[4.0]]))
    assert equaliser.covariance_v2 == pytest.approx(4 / (0.8**2 + 0.2**2))
    leaks = equaliser.leaks_v(bench([0.8, 0.2]), np.arange(-2, 3))[:, 0, 0]
    assert leaks == pytest.approx([0, 0.16 / 0.68, 1, 0.16 / 0.68, 0])


def test_with_unknown_neighbours_the_noise_is_that_of_the_inverse_filter():
    equaliser = Equaliser.design(bench([0.8, 0.2]), doubts(1e5), np.eye(1))
    assert equaliser.covariance_v2 == pytest.approx(1 / (0.8**2 - 0.2**2), rel=1e-3)
    wary = Equaliser.design(bench([0.8, 0.2]), doubts(0), np.eye(1), doubts(1e5))
    assert wary.covariance_v2 == pytest.approx(equaliser.covariance_v2, rel=1e-3)


def test_the_closed_form_is_the_limit_of_the_general_one():
    response, noise_v2 = crooked_bench(), np.array([[2.0, 1], [1, 3]])
    sure, nearly = (Equaliser.design(response, doubts(v, 2), noise_v2) for v in (0, 1e-9))
    assert sure.covariance_v2 == pytest.approx(nearly.covariance_v2)
    assert sure.own_v == pytest.approx(nearly.own_v)
    assert sure.own_v[:, 0] == pytest.approx(response.channel_v)
    assert sure.taps == pytest.approx(nearly.taps, abs=1e-6)


def test_the_foretold_covariance_is_what_noise_and_neighbours_leave():
    response, random = crooked_bench(), RANDOM(1)
    sizes = np.array([0.3, 0.2, 0.1])[:, None, None]
    errors = sizes * random.standard_normal((3, 2, 20_000))
    mixing = np.array([[0.01, 0], [0.01, 0.02]])
    volts = response.volts(errors) + mixing @ random.standard_normal((2, 20_000))
    equaliser = Equaliser.design(response, sizes**2 * np.eye(2), mixing @ mixing.T)
    left_v = equaliser(volts) - equaliser.own(errors)
    assert np.cov(left_v) == pytest.approx(equaliser.covariance_v2, rel=0.05)


@pytest.mark.parametrize("variance", [0, 0.01])
def test_a_slots_own_belief_has_no_say_in_its_value(variance):
    response = crooked_bench()
    equaliser = Equaliser.design(response, doubts(variance, 2), 1e-4 * np.eye(2))
    duties = RANDOM(2).random((2, 61))
    volts, values = response.volts(response.shapes(duties)), []
    for believed in (0.1, 0.9):
        duties[:, 30] = believed
        shapes = response.shapes(duties)
        values.append((equaliser(volts - response.volts(shapes)) + equaliser.own(shapes))[:, 30])
    assert values[0] == pytest.approx(values[1], abs=1e-4)


def test_the_leaks_are_what_one_slot_alone_gives_through_bench_and_filter():
    response, shapes, lags = crooked_bench(), np.zeros((3, 2, 61)), np.array([-2, -1, 1, 2])
    equaliser = Equaliser.design(response, doubts(1e-3, 2), 1e-4 * np.eye(2))
    shapes[..., 30] = RANDOM(5).random((3, 2))
    expected_v = equaliser(response.volts(shapes))[:, 30 + lags].T
    leaks_v = equaliser.leaks_v(response, lags) @ shapes[..., 30].ravel()
    assert leaks_v == pytest.approx(expected_v, abs=1e-6)


def test_gains_and_their_drift_are_fitted():
    seen = RANDOM(3).random((2, 2, 4000))
    light, steps_v = seen - seen.mean(axis=2, keepdims=True), np.array([[0.02, -0.01], [0, 0.03]])
    noise_v = 1e-3 * RANDOM(4).standard_normal((2, 4000))
    fit, steady_v = GainFit(seen), mixed(steps_v, light)
    assert fit.steady_v(steady_v) == pytest.approx(steady_v, abs=2e-5)
    assert (fit.drifting(0 * steady_v)[2] > 0).all()
    found_v, left_v, errors_v = fit.drifting(steady_v * np.linspace(-2, 4, 4000) + noise_v)
    assert found_v == pytest.approx(steps_v, abs=2e-4)
    assert left_v.std() == pytest.approx(1e-3, rel=0.03)
    assert errors_v == pytest.approx(np.full((2, 2), 1e-3 * (12 / 4000) ** 0.5), rel=0.05)


def sampling(chip, samples=1):
    return Sampling(chip, (0,), 8, samples, 0, False, False, 0)


@pytest.mark.parametrize("wide", [511, 1535, 2559, 3583])
def test_a_wide_code_is_put_at_its_middle_and_those_above_it_move_up(wide):
    codes = wide + np.array([[-2, -1, 0, 1, 2], [5, 6, 7, 8, 9]])
    moved = straightened(codes * LSB_V, sampling("rp2040")) / LSB_V - codes
    assert moved == pytest.approx(np.array([[0, 0, 4, 8, 8], [0] * 5]), abs=1e-9)
    assert straightened(codes * LSB_V, sampling("rp2350")) == pytest.approx(codes * LSB_V)


def test_a_sum_near_a_wide_code_may_hold_samples_from_both_sides():
    moved = bend_v(np.array([[508, 510, 511, 514]]) * LSB_V, sampling("rp2040", 2)) / LSB_V
    assert moved[0] == pytest.approx([0, 8 / 3, 4, 8], abs=1e-9)


def test_an_esp32s_bend_starts_at_its_limit_and_is_left_to_be_learnt():
    volts = np.array([[1.0, 2.45, 2.85]])
    assert bend_v(volts, sampling("esp32"))[0] == pytest.approx([0, 0, -0.04])
    assert straightened(volts, sampling("esp32")) == pytest.approx(volts)
