"""The receiver's shortcuts, against the long way round."""

import numpy as np
import pytest

from host.tests.maths.receiver.made_frames import (
    CHANNEL_V,
    NOISE_V,
    excess_noise,
    make_format,
    make_frame,
    plain_calibration,
)
from quadlight import scheme
from quadlight._maths.receiver.beliefs import TableBeliefs
from quadlight._maths.receiver.calibration import response_of
from quadlight._maths.receiver.chances import Points
from quadlight._maths.receiver.equaliser import Equaliser
from quadlight._maths.receiver.glance import Glance
from quadlight._maths.receiver.receive import receive, slot_volts
from quadlight._maths.receiver.settling import settled

QCM_16 = make_format(scheme("qcm", 16))
WARM_V = CHANNEL_V * [0.9, 0.93, 0.88, 0.95]


def glimpse(frame):
    response, noise_v = response_of(plain_calibration()), np.array(plain_calibration().noise_v)
    glance = Glance(frame.format, response, noise_v, None)
    assert glance.is_worthwhile
    return glance(slot_volts(frame)[1], TableBeliefs(frame, response))


@pytest.mark.parametrize("layout", ["steady", "dark"])
def test_a_glance_follows_leds_that_have_warmed_up(layout):
    frame = make_frame(make_format(scheme("qcm", 16), layout), channel_v=WARM_V)
    assert glimpse(frame).response.channel_v == pytest.approx(WARM_V, rel=0.015)


@pytest.mark.parametrize(
    "change",
    [
        {"channel_v": 0 * CHANNEL_V},
        {"channel_v": CHANNEL_V * [1, 0.5, 1, 1]},
        {"channel_v": CHANNEL_V * [[1], [1], [0.9], [1]]},
        {"noise_v": 3 * NOISE_V},
        {"room_v": lambda us: 0.01 * np.sin(0.05 * us)},
        {"gains": lambda us: np.where(us > 8000, 0.8, 1)},
        {"room_v": lambda us: 0.09 * (490e-6 * us % 1 < 0.5)},
        {"room_v": lambda us: 0.09 * (abs(us - 2800) < 500)},
        {"gains": lambda us: 1 - 0.2 * np.exp(-(((us - 2800) / 300) ** 2))},
    ],
    ids=[
        "dark",
        "covered LED",
        "shaded photodiode",
        "noise",
        "new lamp",
        "shadow",
        "switched lamp",
        "flash between pilots",
        "shadow between pilots",
    ],
)
def test_a_glance_gives_way_when_the_bench_has_changed(change):
    assert glimpse(make_frame(QCM_16, **change)) is None


def test_a_glance_ends_where_the_long_way_does(monkeypatch):
    frame = make_frame(QCM_16, channel_v=WARM_V)
    assert glimpse(frame)
    quick = receive(frame, plain_calibration())
    monkeypatch.setattr(Glance, "__call__", lambda *_: None)
    slow = receive(frame, plain_calibration())
    assert quick.received == pytest.approx(slow.received, abs=0.15 * NOISE_V)
    assert excess_noise(quick, frame) == pytest.approx(excess_noise(slow, frame), rel=1e-3)


@pytest.mark.parametrize("noise_v", [1e-3, 3.5e-3, 4.5e-3, 6e-3])
def test_confirming_sure_decisions_gives_what_deciding_again_does(noise_v, monkeypatch):
    frame = make_frame(QCM_16, noise_v=noise_v)
    quick = receive(frame, plain_calibration())
    monkeypatch.setattr(TableBeliefs, "stand", lambda *_: False)
    slow = receive(frame, plain_calibration())
    assert quick.received == pytest.approx(slow.received, abs=1e-9)
    assert quick.covariance == pytest.approx(slow.covariance, abs=1e-12)
    assert quick.skews_v == pytest.approx(slow.skews_v, abs=1e-9)


def test_a_decision_stands_only_while_its_sample_is_clearly_its_own():
    beliefs = TableBeliefs(QCM_16, response_of(plain_calibration()))
    points, labels = Points(np.array([[0.0, 12, 40]]), np.eye(1)), np.zeros(100, dtype=int)

    def stands(miss_v):
        return beliefs.stand(labels, points, np.r_[miss_v, np.zeros(99)][None])

    assert [stands(miss_v) for miss_v in (5, -30, 5.9, 12)] == [True, True, False, False]


def test_settling_takes_out_what_a_wrong_belief_left_in_its_neighbours():
    response = response_of(plain_calibration())
    beliefs, noise_v2 = TableBeliefs(QCM_16, response), NOISE_V**2 * np.eye(4)
    equaliser, sent = Equaliser.matched(response, noise_v2), QCM_16.prbs_labels(1)

    def sure_of(labels):
        alone_v = np.zeros((4, QCM_16.slots))
        alone_v[:, beliefs.places] = equaliser.own(beliefs.table)[:, labels]
        return beliefs.after(response, equaliser, alone_v)

    right, wrong = sure_of(sent), sure_of(sent ^ (np.arange(len(sent)) % 97 == 50))
    alone_v = equaliser(response.volts(right.shapes - wrong.shapes)) + equaliser.own(wrong.shapes)
    expected_v = equaliser.own(right.shapes)
    assert np.abs(alone_v - expected_v).max() > 10 * NOISE_V
    found_v = settled(beliefs, response, equaliser, alone_v, wrong)
    assert found_v == pytest.approx(expected_v, abs=0.3 * NOISE_V)
