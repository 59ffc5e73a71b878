"""No fault of the stream changes a bit. Each costs frames, which are counted, and no more."""

from contextlib import closing
from itertools import islice

import numpy as np
import pytest

from quadlight import LinkError, measure_ber, scheme
from quadlight._boards.link.retries import MAX_TRIES
from quadlight._maths.receiver.timing import symbols_of
from quadlight._storage.bench.faults import SerialFaultRates
from quadlight_shared import framing, messages

KINDS = tuple(SerialFaultRates.model_fields)
QCM, OFDM = scheme("qcm", 4), scheme("qcm", 4, ofdm=8).clipped(3)
QUIET = {"impairments": {"all": False}}


def check(frame, emulator):
    """Every payload slot is nearer to what was sent than half a step of QCM's 4-QAM."""
    layout = frame.format
    light = layout.light_at(layout.duties_of(frame.sent_labels))
    volts = symbols_of(frame).volts[layout.payload_slots]
    assert np.ptp(volts - light @ emulator.scene.channel_v.T) < 0.02


@pytest.mark.parametrize("boards", [1, 2])
def test_each_fault_costs_only_frames(open_bench, boards):
    session, emulator = open_bench(QUIET, boards, symbol_rate_hz=62_500)
    port = emulator.ports[-1]
    with closing(session.frames(session.frame_format(QCM))) as frames:
        last = next(frames)
        for kind in KINDS:
            port.planned_faults.extend([kind, "", "", ""])
            while port.planned_faults:
                frame = next(frames)
                check(frame, emulator)
                assert frame.number > last.number and frame.elapsed_s > 0
                last = frame
    assert port.injected == dict.fromkeys(KINDS, 1)
    assert session.faults["reset"] == session.faults["unplugged"] == 1
    assert session.faults["damaged"] and session.faults["overrun"]


@pytest.mark.parametrize("strike", ["reset", "ctrl-c", "old command"])
def test_a_frame_that_the_transmitter_broke_off_is_not_handed_over(open_bench, strike):
    session, emulator = open_bench(QUIET, boards=2)
    port, layout, commands = emulator.ports[0], session.frame_format(QCM), []
    write = port.write
    port.write = lambda data: commands.append(data) or write(data)
    with closing(session.frames(layout, seed=1)) as frames:
        next(frames)
    old = next(each for each in commands if framing.decode_command(each)[1] == messages.STREAM)
    with closing(session.frames(layout, seed=2)) as frames:
        next(frames)
        port.board.reset() if strike == "reset" else write(b"\x03" if strike == "ctrl-c" else old)
        for frame in islice(frames, 8):
            check(frame, emulator)
    assert session.faults["stale" if strike == "old command" else "reset"] == 1


@pytest.mark.parametrize(("profile", "boards"), [("rp2040", 1), ("rp2040", 2), ("esp32", 1)])
def test_payloads_get_through_faults_on_every_command(open_bench, profile, boards):
    faults = {"serial": dict.fromkeys(KINDS, 0.03 if profile == "esp32" else 0.024 / boards**2)}
    session, emulator = open_bench(QUIET | {"board": {"name": profile}, "faults": faults}, boards)
    layout = session.frame_format(scheme("qcm", 16))
    labels = np.random.default_rng(0).integers(16, size=(4 if profile == "esp32" else 30, 1152))
    frames = list(session.carry(layout, map(layout.payload_of, labels)))
    assert sorted(frame.payload_index for frame in frames) == list(range(len(labels)))
    assert session.faults.total() >= 2
    for frame in frames:
        sent_v = layout.light_at(layout.duties_of(labels[frame.payload_index]))
        sent_v = sent_v @ emulator.scene.channel_v.T
        assert np.ptp(symbols_of(frame).volts[layout.payload_slots] - sent_v) < 0.02


def test_a_board_that_waits_for_the_end_of_a_dense_line_is_freed_without_a_restart(open_bench):
    session, emulator = open_bench(QUIET)
    layout, connection = session.frame_format(QCM), session.receiver.connection
    port, write = emulator.ports[0], emulator.ports[0].write
    port.write = lambda data: write(data[:20]) and len(data)
    connection.send(messages.FEED, bytes(3000), is_dense=True)
    port.write = write
    with closing(session.frames(layout)) as frames:
        check(next(frames), emulator)
    assert session.faults.total() == 1 and not session.faults["reset"]


def test_dropped_bits_leave_the_middle_of_each_step(open_bench):
    session, _ = open_bench(QUIET, symbol_rate_hz=70_000)
    layout, labels = session.frame_format(scheme("qcm", 256)), np.arange(1152) * 77 % 256
    fine, coarse = (
        next(session.carry(layout, [layout.payload_of(labels)], dropped_bits=bits)).capture.values
        for bits in (0, 4)
    )
    assert (coarse[2:] == fine[2:] // 16 * 16 + 8).all()


def test_ofdm_goes_on_after_a_reset(open_bench):
    session, emulator = open_bench(QUIET, symbol_rate_hz=20_000)
    with closing(session.frames(session.frame_format(OFDM), first=5)) as frames:
        seen = [next(frames)]
        emulator.ports[0].board.reset()
        seen += islice(frames, 3)
    assert session.faults["reset"] == 1 and len({frame.prbs_seed for frame in seen}) == 4
    assert (np.diff([frame.number for frame in seen]) > 0).all()
    for frame in seen:
        check(frame, emulator)


def test_retries_end_at_the_limit(open_bench):
    session, emulator = open_bench(QUIET)
    session.set_rate(20_000, raw=True)  # a frame is then several times 8 kB, and none gets through
    emulator.ports[0].planned_faults.extend(["unplugged"] * 3 * MAX_TRIES)
    with pytest.raises(LinkError, match=r"10 tries in a row .*\(10 unplugged\).*cable"):
        next(session.frames(session.frame_format(QCM)))


def test_lost_frames_count_against_the_ber_and_are_no_serial_fault():
    bench = QUIET | {"board": {"serial_bytes_per_s": 8e5}, "faults": {"blocked_s": [[1.8, 1e6]]}}
    options = {"drives": 1, "symbol_rate_hz": 10_000, "calibrate": False}
    result = measure_ber(bench=bench, bits=12 * 4608, **options)
    (point,) = result.points
    assert (point.bits, point.bursts, result.faults) == (12 * 4608, 12, {})
    assert 0 < point.lost_bursts < 12
    # Half of the guesses are wrong. One more frame may have been cut short by the shadow.
    assert 0.48 * point.lost_bursts < point.errors / 4608 < 0.52 * (point.lost_bursts + 1)
