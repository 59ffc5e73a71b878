"""Journal lines written by hand, and the result that they must add up to."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

from quadlight import Bench, scheme
from quadlight._maths.frames.capture import Sampling
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._maths.receiver.calibration import Calibration
from quadlight._maths.receiver.evidence import CAUSES
from quadlight._storage.records.entries import (
    CalibrationEntry,
    Estimates,
    FaultsEntry,
    FramesEntry,
    KeptFrame,
    LinkEntry,
    PointEntry,
    Samples,
)
from quadlight._storage.records.error_count import ErrorCount
from quadlight._storage.records.formats import format_data
from quadlight._storage.records.manifest import Manifest, Replayed, RunOptions, scheme_fields
from quadlight._storage.records.summary import Summary
from quadlight._storage.records.table import write_table
from quadlight._storage.records.timeline import Timeline
from quadlight._storage.records.wording import point_columns, point_rows, remarks_on, title_of

QCM = scheme("qcm", 16)
FRAME_BITS = 4000


def begin(used=QCM, manifest=(), **options):
    options = {"drives": (1,), "bits": 10**6, "cyclic_prefix": 0, "seed": 5} | options
    flags = dict.fromkeys(("record", "raw", "two_boards"), False)
    settings = RunOptions(
        scheme=scheme_fields(used), detector="zf", bench=Bench(), **flags | options
    )
    facts = {"name": "n", "created": "", "source": "hardware", "versions": {}} | dict(manifest)
    return Summary(Manifest(settings=settings, **facts))


def link(setup=0, period_us=16, **more):
    sampling = Sampling("rp2040", (0,), period_us, 2, 4, False, False, 0)
    board = {"port": "", "board": "", "machine": ""}
    return LinkEntry(setup=setup, sampling=sampling, boards=[board], **more)


def point_line(point=0, used=QCM, peak=250, blocks=1000, noise_v=0.0, **lamp):
    layout = FrameFormat(used, peak, 250, blocks, **lamp)
    return PointEntry(point=point, format=format_data(layout), added_noise_v=noise_v)


def frames(errors, *, snr_db=None, means=(), point=0, bits=None, number=None, **more):
    count = len(errors)
    snr_db = snr_db or [20] * count
    means = {"predicted_ber": 0, "signal_v2": 1, "noise_v2": 1, "channel_v": [[1]]} | dict(means)
    return FramesEntry(
        point=point,
        index=0,
        number=number or [0] * count,
        prbs_seed=[0] * count,
        bits=bits or [FRAME_BITS] * count,
        errors=errors,
        snr_db=snr_db,
        estimates=None if snr_db == [None] * count else Estimates(**means),
        **{"squares": sum(errors), "elapsed_s": 0, "seconds": 0, "unix_s": 0} | more,
    )


def result_of(*entries, summary=None):
    summary = summary or begin()
    for entry in entries:
        summary.add(entry)
    return summary.result(None)


def point_of(*lines):
    (point,) = result_of(point_line(), *lines).points
    return point


def test_means_are_weighted_by_the_frames_and_bits_that_were_seen():
    first = {"predicted_ber": 1e-3, "signal_v2": 8, "noise_v2": 0.01, "channel_v": [[1, 2]]}
    second = {"predicted_ber": 6e-3, "signal_v2": 2, "noise_v2": 0.04, "channel_v": [[4, 8]]}
    point = point_of(
        frames([3, 2000, 5], snr_db=[20, None, 20], means=first | {"covariance_v2": [[3]]}),
        frames([2100], snr_db=[None]),
        frames([12], bits=[2000], means=second | {"covariance_v2": [[6]]}),
    )
    assert (point.bits, point.errors, point.ber) == (18_000, 4120, 4120 / 18_000)
    assert (point.bursts, point.lost_bursts) == (5, 2)
    assert point.predicted_ber == pytest.approx((8 + 12) / 10_000)
    assert point.ebn0_db == pytest.approx(10 * math.log10((16 + 2) / (0.02 + 0.04) / 4))
    assert (point.channel_v, point.covariance_v2) == ([[2, 4]], [[4]])


def test_frames_of_format_1_do_not_dilute_the_covariance():
    assert point_of(frames([0])).covariance_v2 is None
    both = point_of(frames([0, 0]), frames([0], means={"covariance_v2": [[6]]}))
    assert both.covariance_v2 == [[6]]


def test_a_point_in_the_dark_has_no_estimates():
    point = point_of(frames([2000], snr_db=[None]))
    assert (point.ebn0_db, point.predicted_ber, point.channel_v, point.levels) == (None,) * 4
    assert (point.disagreement, point.sustained_bits_per_s, point.disturbed_bursts) == (
        None,
        None,
        0,
    )
    assert point_of(frames([0], means={"signal_v2": 0})).ebn0_db is None


def test_the_interval_gets_each_frames_counts_and_the_squares():
    lines = frames([8, 0, 4], squares=40), frames([4], squares=16)
    count = ErrorCount(4)
    for errors, squares in (8, 32), (0, 0), (4, 8), (4, 16):
        count.add(FRAME_BITS, errors, squares)
    assert point_of(*lines).ci95 == count.interval()
    even = ErrorCount(4)
    for _ in range(3):
        even.add(FRAME_BITS, 4, 16)
    assert point_of(frames([4, 4, 4], squares=48)).ci95 == even.interval()
    grouped, alone = (point_of(frames([400], squares=each)).ci95 for each in (1600, 400))
    # Of 1,000 symbols, 100 have 4 wrong bits or 400 have 1: variances of 1440 and 240.
    assert np.ptp(grouped) / np.ptp(alone) == pytest.approx(math.sqrt(6), rel=0.03)


def test_an_ofdm_block_is_the_intervals_group():
    ofdm = scheme("qcm", 4, ofdm=16).clipped(3)
    summary = begin(ofdm, cyclic_prefix=3)
    result = result_of(point_line(used=ofdm, blocks=125), frames([0]), summary=summary)
    assert result.points[0].ci95[1] == pytest.approx(1 - 0.025 ** (8 / FRAME_BITS))
    assert result.scheme == f"{ofdm.name}, prefix 3, clipped at 3 sigma"


@pytest.mark.parametrize(
    ("ber", "cell"), [(2e-12, "2.0e-12"), (7e-122, "below 1e-12"), (0, "no errors")]
)
def test_a_prediction_that_nobody_should_quote_is_not_printed(ber, cell):
    result = result_of(point_line(), frames([0], means={"predicted_ber": ber}))
    assert point_rows(result)[0][-1] == cell


def test_skipped_frames_cost_time_and_are_in_no_count():
    point = point_of(
        frames([1, 1], skipped_frames=5, elapsed_s=0.75, clipped_frames=1, late_symbols=7),
        frames([1], bits=[10], skipped_frames=2, elapsed_s=0.25, clipped_frames=1, late_symbols=4),
    )
    assert (point.bits, point.bursts, point.skipped_frames) == (8010, 3, 7)
    assert (point.sustained_bits_per_s, point.clipped_bursts, point.late_symbols) == (12_000, 2, 11)


def test_disturbed_frames_are_6_db_below_the_best():
    assert point_of(frames([0] * 5, snr_db=[25, 24, 30, 24, 3])).disturbed_bursts == 3


def test_where_a_resumed_run_goes_on():
    summary = begin()
    samples = Samples(first_row=100, rows=[30, 40], crc32=[0, 0], start_us=[0, 0])
    kept = [KeptFrame(place=0, values="", levels=[[level]]) for level in (1, 2)]
    sums = summary.sums[0]
    assert (summary.recorded_rows, sums.next_number, sums.has_snapshot) == (0, 0, False)
    assert (sums.format, sums.added_noise_v, summary.link) == (None, 0, None)
    lines = [frames([0] * 3, number=[3, 4, 9], snapshot=each) for each in kept]
    last = frames([0, 0], number=[11, 15], samples=samples)
    (point,) = result_of(point_line(), *lines, last, summary=summary).points
    assert (summary.recorded_rows, sums.next_number, sums.has_snapshot) == (170, 16, True)
    assert point.levels == [[1]]


@pytest.mark.parametrize(
    ("limits", "share", "with_more"),
    [
        ({"bits": 32_000}, 0.25, 0.5),
        ({"bits": None, "errors": 40}, 0.5, 0.75),
        ({"bits": None, "seconds": 30}, 0.1, 0.3),
        ({"bits": 32_000, "errors": 25, "seconds": 30}, 0.8, 1),
        ({"bits": 8000}, 1, 1),
    ],
)
def test_a_point_ends_at_the_first_of_its_limits(limits, share, with_more):
    summary = begin(drives=(1, 0.5), **limits)
    lines = point_line(1), frames([15], point=1, seconds=1), frames([5], point=1, seconds=2)
    assert not result_of(*lines, summary=summary).complete
    assert (summary.share_done(0), summary.share_done(1)) == (0, share)
    assert summary.share_done(1, 8000, 10, 6) == with_more
    last = result_of(point_line(), frames([0, 0]), summary=summary)
    assert last.complete == (share == 1)


@pytest.mark.parametrize("complete", [True, False])
def test_a_replay_ends_with_its_recording(complete):
    replayed = Replayed(name="night", complete=complete, frames=(4, 0))
    summary = begin(manifest={"replay_of": replayed}, bits=1, drives=(1, 1))
    assert not result_of(point_line(), frames([0]), summary=summary).complete
    assert (summary.share_done(0), summary.share_done(1)) == (0.25, 0)
    lines = frames([0] * 4), point_line(1), frames([0], point=1)
    result = result_of(*lines, summary=summary)
    assert (result.complete, result.replay_of) == (complete, "night")


def test_a_plain_runs_result():
    summary = begin()
    faults = FaultsEntry(counts={"late": 2}), FaultsEntry(counts={"late": 1, "damaged": 4})
    lines = link(notes=["a"]), *faults, link(notes=["b", "a"]), point_line(peak=125), frames([0])
    result = result_of(*lines, summary=summary)
    assert (result.name, result.source, result.scheme) == ("n", "hardware", "QCM 16-QAM")
    assert (result.detector, result.seed, result.symbol_rate_hz) == ("zf", 5, 62_500)
    assert list(result.faults.items()) == [("damaged", 4), ("late", 3)]
    assert (result.noise_added, result.calibrated, result.swept) == (False, False, ())
    assert (result.notes, result.replay_of, result.tags) == (("a", "b"), None, {})
    assert summary.result(Path("x")).folder == Path("x")
    (point,) = result.points
    assert (point.drive, point.scheme, point.is_unreachable) == (0.5, "QCM 16-QAM", False)
    assert "noise" not in title_of(result) + "".join(point_columns(result) + remarks_on(result))


def test_each_point_of_a_sweep_knows_its_values_and_every_output_says_noise(tmp_path):
    sweep = {"rx_x_m": (0.1, 0.2), "symbol_rate_hz": (60_000,)}
    summary = begin(manifest={"tags": {"d": 2}}, sweep=sweep, ebn0_db=(50, 12))
    assert (summary.points_of(0), summary.points_of(1)) == ([0, 1], [2, 3])
    calibration = Calibration.model_construct()
    result = result_of(
        link(1, period_us=20),
        CalibrationEntry.model_construct(setup=1, calibration=calibration),
        point_line(2),
        frames([0], point=2),
        point_line(3, noise_v=0.004, brightness=0.125),
        frames([0], point=3),
        summary=summary,
    )
    assert summary.calibrations[1] is calibration and result.calibrated
    assert (result.swept, result.symbol_rate_hz) == (("rx_x_m", "symbol_rate_hz"), None)
    own, noisy = result.points
    assert (noisy.rx_x_m, noisy.symbol_rate_hz, noisy.requested_ebn0_db) == (0.2, 50_000, 12)
    assert (own.is_unreachable, noisy.is_unreachable, noisy.added_noise_v) == (True, False, 0.004)
    # An LED's mean is a third of its peak, so a mean of 1/8 leaves 3/8 of the swing.
    assert (noisy.brightness, noisy.brightness_cost_db) == pytest.approx(
        (0.125, 20 * math.log10(8 / 3))
    )
    assert title_of(result) == "QCM 16-QAM, ZF, d = 2, hardware, noise added"
    assert point_rows(result)[1][:4] == ["0.2", "50,000", "1", "4 mV"]
    said = " ".join(remarks_on(result))
    assert "added white noise" in said and "50 dB, the bench cannot reach" in said
    write_table(tmp_path / "ber.csv", result)
    rows = list(csv.DictReader((tmp_path / "ber.csv").read_text().splitlines()))
    cells = [(row["added_noise_v"], row["is_unreachable"], row["tag:d"]) for row in rows]
    assert cells == [("0.0", "True", "2.0"), ("0.004", "False", "2.0")]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ({"snr_db": [20, None], "clipped_frames": 1}, "the frames that were lost in the light"),
        ({"clipped_frames": 1, "late_symbols": 1}, "clipping in the ADC"),
        ({"late_symbols": 1}, "the symbols for which the board was late"),
        ({"means": {"evidence": {"room_light": 1.2}}, "snr_db": [20, 3]}, CAUSES["room_light"]),
        ({"snr_db": [20, 3]}, "light that was blocked or disturbed in some frames"),
        ({"means": {"evidence": {"room_light": 0.9}}}, "noise that is not Gaussian"),
        (
            {"means": {"predicted_ber": 0.5}, "clipped_frames": 1},
            "distortion that the prediction takes for Gaussian",
        ),
    ],
)
def test_a_disagreement_is_said_with_its_cause(line, cause):
    result = result_of(point_line(), frames([600, 600], **line))
    (point,) = result.points
    assert f"The likely cause is {cause}" in point.disagreement
    assert f"At drive 1, {point.disagreement}" in remarks_on(result)
    assert "missed" in point_rows(result)[0][-1]
    assert result.to_dict()["points"][0]["disagreement"] == point.disagreement


@pytest.mark.parametrize(
    ("errors", "expected", "words"),
    [
        (1, 1e-6, "1 wrong bit against 1e-06 predicted"),
        (100, 2.5, "100 wrong bits against 2.5 predicted"),
        (0, 1234, "0 wrong bits against 1,234 predicted"),
        (0, 8000, "0 wrong bits against 4,000 predicted"),
    ],
)
def test_a_disagreement_gives_both_counts(errors, expected, words):
    point = point_of(frames([errors], means={"predicted_ber": expected / FRAME_BITS}))
    assert f"disagree beyond chance: {words}." in point.disagreement


def test_the_frames_with_errors_name_the_cause():
    clean = frames([0] * 50, means={"evidence": {"spikes": 0, "room_light": 5}})
    wrong = [frames([20], means={"evidence": {"spikes": each}}) for each in (1.5, 0.6)]
    assert CAUSES["spikes"] in point_of(clean, *wrong).disagreement
    # A hundred frames with no error weigh as much as one error.
    assert CAUSES["room_light"] in point_of(*[clean] * 22, *wrong).disagreement


def test_weak_evidence_does_not_add_up_to_a_cause():
    weak = frames([1], means={"evidence": {"spikes": 0.9}})
    assert "cannot name" in point_of(weak, weak).disagreement


@pytest.mark.parametrize(("simulated_frames", "is_said"), [(0, True), (2, True), (3, False)])
def test_a_simulated_prediction_of_no_errors_allows_a_few(simulated_frames, is_said):
    lines = [frames([1], means={"is_simulated": at < simulated_frames}) for at in range(4)]
    assert (point_of(*lines).disagreement is not None) == is_said


def test_a_timeline_keeps_every_count_in_few_stretches():
    timeline = Timeline(4)
    for line in range(3):
        entry = frames([line, 0, 0, 0, 1], snr_db=[1, None, 1, 1, 1], seconds=5, skipped_frames=2)
        timeline.add(5.0 * line, entry, faults=1)
    found = [counts_of(stretch) for stretch in timeline.stretches]
    assert found == [
        (0, 4, 4, 0, 1, 1, 2),
        (4, 8, 4, 2, 1, 1, 2),
        (8, 12, 4, 3, 1, 1, 2),
        (12, 15, 3, 1, 0, 0, 0),
    ]


def counts_of(stretch):
    names = "start_s end_s bursts errors lost_bursts faults skipped_frames"
    return tuple(getattr(stretch, name) for name in names.split())
