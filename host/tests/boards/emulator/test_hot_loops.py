"""The emulator's stand-ins do what the firmware's portable loops do."""

import copy
from array import array

import numpy as np
import pytest

from quadlight._boards.emulator import hot_loops
from quadlight_firmware import portable_loops
from quadlight_shared import dense, dense_text, stream

SAMPLES = array("H", np.random.default_rng(0).integers(300, 800, size=2560).tolist())


def both(name, *arguments):
    """What each form returns, and leaves in its arguments."""
    outcomes = []
    for module in (portable_loops, hot_loops):
        own = copy.deepcopy(arguments)
        outcomes.append((getattr(module, name)(*own), own))
    return outcomes


@pytest.mark.parametrize("bits", range(1, 9))
def test_labels_and_duties(bits):
    edges = [slot for run in stream.payload_runs(80) for slot in run]
    job, codes = array("i", [bits, 3, *edges, 0]), array("H", range(stream.FRAME_SLOTS))
    (_, ours), (_, theirs) = both("put_labels", codes, SAMPLES.tobytes(), job)
    assert ours == theirs != (codes, SAMPLES.tobytes(), job)
    plane, words = array("I", [0] * 1280), array("I", range(7, 1287))
    (_, ours), (_, theirs) = both("look_up", plane, ours[0], words, 1280)
    assert ours == theirs


@pytest.mark.parametrize("stray", [b"", b"3#3"])
def test_digits(stray):
    text = bytearray(dense_text.encode(SAMPLES.tobytes()[:600])[dense.HEAD_CHARS :] + stray)
    ours, theirs = both("decode_digits", text, len(text))
    assert ours[0] == theirs[0] == (not stray)
    assert stray or ours == theirs


def test_decks_and_dropped_bits():
    box = stream.shuffled_rows(256, 256)
    (_, ours), (_, theirs) = both("deal_deck", bytearray(300), box, b"\x07\xf0\x99", 63)
    assert ours == theirs
    (_, ours), (_, theirs) = both("drop_bits", SAMPLES, 2000, 3)
    assert ours == theirs != (SAMPLES, 2000, 3)


@pytest.mark.parametrize(("channels", "rounds"), [(1, 8), (3, 2), (4, 3)])
def test_sums(channels, rounds):
    (_, ours), (_, theirs) = both("sum_rounds", SAMPLES, 80, channels, rounds)
    assert ours == theirs


@pytest.mark.parametrize(
    ("floor", "bits", "fits"), [(300, 9, 1), (0, 15, 1), (301, 12, 0), (300, 8, 0), (287, 9, 0)]
)
def test_packing(floor, bits, fits):
    ours, theirs = both("pack_values", SAMPLES, array("H", [0] * 2400), [2560, floor, bits])
    assert ours[0] == theirs[0] == fits
    assert not fits or ours == theirs
