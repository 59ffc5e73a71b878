import json

import numpy as np
import pytest

from quadlight import InputError, scheme
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._maths.frames.payloads import dealt_labels, prbs_labels
from quadlight._storage.records.formats import format_data, stored_format
from quadlight_shared.prbs import prbs_bytes
from quadlight_shared.stream import frame_seed

STEPS = 250
# A dead zone, a bow and a flat top, with another bow for each LED.
BENT = np.clip((np.arange(STEPS + 1)[:, None] - 8) / 225, 0, 1) ** np.array([0.8, 0.9, 1.0, 1.2])


def format_of(used, drive=1.0, prefix=0, **lamp):
    return FrameFormat.longest(used, drive, STEPS, 2048, prefix, **lamp)


@pytest.mark.parametrize("prefix", [1, 3, 8])
def test_ofdms_prefix_is_the_end_of_its_own_block(prefix):
    sent = format_of(scheme("qcm", 16, ofdm=8).clipped(3), prefix=prefix)
    labels = sent.prbs_labels(0x2345678)
    blocks = np.frombuffer(sent.payload_of(labels).data, "<u2").reshape(-1, prefix + 8, 4)
    assert np.array_equal(blocks[:, :prefix], blocks[:, -prefix:])
    assert np.array_equal(blocks[:, prefix:].reshape(-1, 4), sent.duties_of(labels))
    assert (np.diff(sent.block_places) == 1).all()


def test_with_no_brightness_there_is_no_bias():
    sent = format_of(scheme("qcm", 16), 0.6)
    assert sent.signal_duties[0b0011].tolist() == [0, 150, 50, 0]  # -3 + 1j
    assert sent.dimming.mean == pytest.approx([0.2] * 4)
    assert sent.dimming.cost_db == 0


# QCM 16-QAM's levels have a mean of a third of their peak.
@pytest.mark.parametrize(("brightness", "cost_db"), [(1 / 3, 0), (1 / 6, 6.0206), (2 / 3, 6.0206)])
def test_the_cost_of_a_brightness(brightness, cost_db):
    sent = format_of(scheme("qcm", 16), brightness=brightness)
    assert sent.dimming.cost_db == pytest.approx(cost_db, abs=1e-4)
    assert np.ptp(sent.signal_duties) == pytest.approx(STEPS * 10 ** (-cost_db / 20), abs=1)


@pytest.mark.parametrize("curves", [None, BENT])
@pytest.mark.parametrize("brightness", [0.1, 0.5, 0.85])
@pytest.mark.parametrize("name", ["qcm", "dcm", "sm-dcm", "qcm-ofdm"])
def test_every_led_has_the_brightness(name, brightness, curves):
    used = scheme(name).clipped(3) if "ofdm" in name else scheme(name)
    sent = format_of(used, brightness=brightness, curves=curves)
    labels = np.random.default_rng(1).integers(1 << sent.bits_per_label, size=80_000)
    duties = sent.duties_of(labels)
    light = duties / STEPS if curves is None else np.take_along_axis(curves, duties, axis=0)
    assert light.mean(axis=0) == pytest.approx([brightness] * 4, abs=0.005)


def test_curves_give_the_wanted_light_to_half_a_step():
    used = scheme("qcm", 256)
    duties = format_of(used, curves=BENT).signal_duties
    light = np.take_along_axis(BENT, duties, axis=0)
    assert np.abs(light - used.levels / 15).max() < 0.003
    assert not duties[used.levels == 0].any()


@pytest.mark.parametrize("brightness", [0, 1, -0.2, float("nan"), 0.001])
def test_a_brightness_that_leaves_no_swing_is_refused(brightness):
    with pytest.raises(InputError, match="brightness"):
        format_of(scheme("qcm", 16), brightness=brightness)


@pytest.mark.parametrize("used", [scheme("dcm", 16), scheme("dcm", 4, ofdm=8).clipped(3)])
def test_a_format_comes_back_from_its_data(used):
    sent = format_of(used, 0.8, 2, brightness=0.3, curves=BENT[:, :3], led_count=3)
    back = stored_format(used, json.loads(json.dumps(format_data(sent))))
    labels = sent.prbs_labels(0x2345678)
    assert np.array_equal(back.block_duties(labels), sent.block_duties(labels))
    assert np.array_equal(back.known_duties, sent.known_duties)
    assert np.array_equal(back.known_slots, sent.known_slots)


@pytest.mark.parametrize(
    "spoilt",
    [{"blocks": 0}, {"duties": [[1, 2]]}, {"curves": [[0]]}, {"layout": "x"}, {"peak_duty": None}],
)
def test_data_of_no_format_are_refused(spoilt):
    used = scheme("qcm", 4)
    with pytest.raises(ValueError, match="no frame"):
        stored_format(used, format_data(format_of(used)) | spoilt)


@pytest.mark.parametrize(("bits", "count"), [(1, 3), (3, 1152), (8, 1749), (8, 20_000)])
def test_the_hosts_prbs_is_the_boards(bits, count):
    boards = np.unpackbits(np.frombuffer(prbs_bytes(count, 0x2345678), np.uint8))[: bits * count]
    expected = [int("".join(map(str, row)), 2) for row in boards.reshape(count, bits)]
    assert prbs_labels(0x2345678, bits, count).tolist() == expected


@pytest.mark.parametrize("bits", [1, 4, 7, 8])
def test_every_256_dealt_labels_hold_each_as_often(bits):
    for deck in dealt_labels(0x2345678, bits, 1024).reshape(4, 256):
        assert np.bincount(deck).tolist() == [256 >> bits] * (1 << bits)


@pytest.mark.parametrize("lag", [1, 2, 3])
def test_dealt_neighbours_meet_as_cards_of_a_fair_deck_do(lag):
    decks = np.reshape([dealt_labels(frame_seed(1, n), 4, 1024) for n in range(1000)], (-1, 256))
    pairs = np.bincount((16 * decks[:, :-lag] + decks[:, lag:]).ravel()).reshape(16, 16)
    fair = pairs.sum() * (16 - np.eye(16)) / (16 * 255)
    assert np.abs(pairs / fair - 1).max() < 0.07  # chance alone gives up to 0.06


def test_a_stored_format_says_how_its_labels_were_drawn():
    used = scheme("qcm", 16)
    data = format_data(format_of(used, layout="steady"))
    dealt, plain = (stored_format(used, each) for each in (data, data | {"dealt": False}))
    assert np.array_equal(dealt.prbs_labels(5), dealt_labels(5, 4, 1152))
    assert np.array_equal(plain.prbs_labels(5), prbs_labels(5, 4, 1152))
