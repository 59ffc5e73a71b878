"""The counts and the prediction of frames whose errors are placed by hand."""

import dataclasses
import math

import numpy as np
import pytest

from quadlight import Bench, SignalSet, scheme
from quadlight._jobs.measure.journal_lines import frames_line
from quadlight._jobs.measure.scoring import count_errors, score_frame
from quadlight._maths.frames.capture import Capture, Sampling
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._maths.receiver.reception import Reception
from quadlight._storage.records.entries import PointEntry
from quadlight._storage.records.formats import format_data
from quadlight._storage.records.manifest import Manifest, RunOptions, scheme_fields
from quadlight._storage.records.summary import Summary

SAMPLING = Sampling("rp2040", (0, 1, 2, 3), 16, 2, 4, False, False, 0)
# Each LED carries one bit to a photodiode of its own, so the BER is Q(1 / (2 sigma)) exactly.
BITS = SignalSet("a bit an LED", (np.arange(16)[:, None] >> np.arange(4)) & 1)


def q(x):
    return math.erfc(x / math.sqrt(2)) / 2


def received(used=BITS, flips=(), sigma=0.1, is_present=True, blocks=100, **link):
    """A frame, and its noiseless reception with the bits of `flips` {label's place: mask} wrong."""
    layout = FrameFormat(used, 250, 250, blocks)
    frame = Frame(layout, SAMPLING, Capture(np.zeros((8, 4), int), (0,) * 4, 0), 0, 77, **link)
    labels = frame.sent_labels.copy()
    for place, mask in dict(flips).items():
        labels[place] ^= mask
    known = {
        "format": layout,
        "is_present": is_present,
        "scheme": used,
        "received": used.levels[labels] if isinstance(used, SignalSet) else used.modulate(labels),
        "channel": np.eye(4),
        "covariance": sigma**2 * np.eye(4),
        "channel_v": np.eye(4),
        "signal_v2": 0.5,
        "evidence": {},
    }
    blank = dict.fromkeys(field.name for field in dataclasses.fields(Reception))
    return frame, Reception(**blank | known)


def test_bits_are_counted_and_not_symbols():
    score = score_frame(*received(flips={0: 0b1111, 5: 0b0101, 99: 0b0001}))
    assert (score.bits, score.errors) == (400, 4 + 2 + 1)


def test_squares_are_those_of_each_symbols_errors():
    assert score_frame(*received(flips={0: 0b1111, 5: 0b0101, 99: 0b0001})).squares == 16 + 4 + 1


def test_an_ofdm_block_is_one_group():
    ofdm = scheme("qcm", 4, ofdm=8).clipped(30)
    score = score_frame(*received(ofdm, {0: 0b11, 7: 0b01, 8: 0b10}, blocks=5))
    assert (score.bits, score.errors, score.squares) == (5 * 8 * 2, 4, 3**2 + 1**2)


@pytest.mark.parametrize(
    ("bits", "errors", "squares"),
    [(1, 1, 1), (3, 2, 4), (4, 3, 9), (5, 3, 9), (6, 4, 10), (8, 6, 18), (9, 7, 19), (12, 10, 34)],
)
def test_only_the_first_bits_count_and_the_top_bit_comes_first(bits, errors, squares):
    sent = np.array([0b0110, 0b1001, 0b0000])
    assert count_errors(sent, sent ^ [0b1011, 0b0111, 0b1111], 4, 3, bits) == (errors, squares)


def test_a_limit_cuts_a_frame_and_never_lengthens_it():
    frame, reception = received(flips={2: 0b1000, 3: 0b1000})
    cut, whole = (score_frame(frame, reception, None, bits) for bits in (9, 10**6))
    assert (cut.bits, cut.errors, whole.bits, whole.errors) == (9, 1, 400, 2)


@pytest.mark.parametrize("flips", [{}, dict.fromkeys(range(50), 0b0011)])
def test_the_prediction_comes_from_the_noise_and_not_from_the_errors(flips):
    score = score_frame(*received(flips=flips, sigma=0.1))
    assert score.errors == 2 * len(flips)
    assert score.prediction.ber == pytest.approx(q(5), rel=1e-3)
    assert score.snr_db == pytest.approx(10 * math.log10(0.5 / 0.01))


def test_a_simulated_prediction_follows_the_noise_and_each_frame_draws_its_own():
    frame, reception = received(sigma=0.4, blocks=10_000)
    one, again, other = (
        score_frame(dataclasses.replace(frame, prbs_seed=seed), reception).prediction.ber
        for seed in (77, 77, 78)
    )
    assert one == again != other
    assert one == pytest.approx(q(1.25), rel=0.05)


def test_the_callers_detector_decides():
    class Always:
        def __init__(self, scheme, channel, covariance):
            pass

        def detect(self, received):
            return np.full(len(received), 0b1111)

    frame, reception = received()
    zeros = 400 - np.bitwise_count(frame.sent_labels).sum()
    assert score_frame(frame, reception, Always).errors == zeros


def test_a_lost_frame_is_guessed_and_predicts_nothing():
    frame, reception = received(is_present=False)
    score = score_frame(frame, reception)
    assert score.errors == np.bitwise_count(frame.sent_labels).sum()
    assert (score.prediction, score.snr_db) == (None, None)


def test_scores_reach_the_result_through_a_journal_line():
    flags = dict.fromkeys(("record", "raw", "two_boards"), False)
    settings = RunOptions(
        scheme=scheme_fields(BITS),
        detector="ml",
        drives=(1,),
        bits=900,
        cyclic_prefix=0,
        seed=0,
        bench=Bench(),
        **flags,
    )
    summary = Summary(
        Manifest(name="", created="", source="emulated", versions={}, settings=settings)
    )
    scores = [
        score_frame(*received(is_present=False, elapsed_s=0.25)),
        score_frame(*received(flips={1: 0b0111}, sigma=0.125, skipped=3, elapsed_s=1.0)),
        score_frame(*received(flips={2: 0b0001}, sigma=0.1, elapsed_s=0.25), None, 100),
    ]
    entry, samples = frames_line(summary, 0, scores, 2.0)
    summary.add(PointEntry(point=0, format=format_data(scores[0].frame.format)))
    summary.add(entry)
    (point,) = summary.result(None).points
    assert (entry.squares, samples, entry.snapshot.place) == (scores[0].squares + 9 + 1, b"", 1)
    assert (point.bits, point.errors, point.lost_bursts) == (900, scores[0].errors + 4, 1)
    assert point.predicted_ber == pytest.approx((400 * q(4) + 100 * q(5)) / 500, rel=1e-3)
    noise_v2 = (0.125**2 + 0.1**2) / 2
    assert point.ebn0_db == pytest.approx(10 * math.log10(0.5 / noise_v2 / 4))
    assert point.covariance_v2 == pytest.approx(noise_v2 * np.eye(4))
    assert (point.skipped_frames, point.sustained_bits_per_s) == (3, 3 * 400 / 1.5)
    assert np.array_equal(point.levels, BITS.levels)
