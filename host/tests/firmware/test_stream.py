"""The stream as docs/protocol.md gives it, read from the emulated pins and the wire."""

import numpy as np
import pytest

from quadlight_shared import messages, stream
from tools.harnesses.wire import Refused, unexplained_share

FITS = 0.06  # lamps flicker; the wrong duties leave over 0.9


def played(emulator, wire, frame, period_us):
    """[slot, led]: the duties on the pins, in steps, at the times that a frame names."""
    clock = wire.port.board.clock
    start_s = (frame.ticks - clock.ticks_at_zero_us) % messages.TICKS_PERIOD_US * 1e-6
    duties = []
    for led in emulator.scene.leds:
        starts_s = np.array(led.starts_s)
        duties.append(np.array(led.duties)[starts_s.searchsorted(start_s - 60e-6) :])
    return np.rint(250 * np.column_stack([one[: 2 * stream.FRAME_SLOTS] for one in duties]))


def holds(pins, duties):
    return any((pins[lead : lead + len(duties)] == duties).all() for lead in range(20))


@pytest.mark.parametrize(
    ("board", "pins", "period", "samples"),
    [
        ("rp2040", {}, 8, 1),
        ("pico-w", {}, 18, 3),
        ("pico2-mux", {}, 16, 2),
        ("pico-w", {"led_pins": [9, 2, 13, 6]}, 16, 2),
        ("rp2040", {"led_pins": [3, 2], "photodiode_pins": [28, 26]}, 8, 2),
        ("esp32", {"led_pins": [18, 19], "photodiode_pins": [32]}, 200, 1),
    ],
)
def test_numbered_frames_carry_their_own_prbs(wired, board, pins, period, samples):
    _, wire = wired(board, **pins)
    wire.set_table("qcm" if len(pins.get("led_pins", "1234")) == 4 else "dcm", 8)
    wire.start(period=period, samples=samples, seed=5, first=70_000, tag=99)
    frames = [wire.frame() for _ in range(2 if board == "esp32" else 5)]
    assert [frame.number - 70_000 for frame in frames] == list(range(len(frames)))
    for frame in frames:
        own, other = (wire.table[wire.codes(frame.number, 0, seed=seed, tag=99)] for seed in (5, 6))
        assert unexplained_share(frame.values, own) < FITS
        assert unexplained_share(frame.values, other) > 0.5
    if board != "esp32":
        assert set(np.diff([frame.ticks for frame in frames])) == {stream.FRAME_SLOTS * period}


def test_the_pins_play_exactly_the_frames_duties_at_12_ma(wired):
    emulator, wire = wired()
    wire.set_table("sm-dcm", 16, brightness=0.3)
    wire.start(period=8)
    for frame in [wire.frame() for _ in range(7)]:
        assert holds(played(emulator, wire, frame, 8), wire.table[wire.codes(frame.number, 0)])
    assert (wire.table[stream.MEAN] == 75).all()
    assert [wire.port.board.chip.drives_ma[pin] for pin in range(1, 7)] == [4, 12, 12, 12, 12, 4]


@pytest.mark.parametrize(("board", "bytes_per_s"), [("rp2040", 100_000), ("pico-w-mux", 30_000)])
def test_a_slow_port_loses_whole_frames_and_stays_busy(wired, board, bytes_per_s):
    _, wire = wired(board, serial_bytes_per_s=bytes_per_s)
    wire.set_table("qcm", 16)
    wire.start(period=8)
    frames = [wire.frame() for _ in range(5)]
    began = wire.read_bytes, wire.port.now_s
    frames += [wire.frame() for _ in range(4)]
    assert (wire.read_bytes - began[0]) / (wire.port.now_s - began[1]) > 0.8 * bytes_per_s
    assert frames[-1].skipped == frames[-1].number - (len(frames) - 1) > 10
    for frame in frames:
        assert unexplained_share(frame.values, wire.table[wire.codes(frame.number, 0)]) < FITS


@pytest.mark.parametrize("fault", ["overrun", "short_write", "late"])
def test_no_frame_is_wrong_after_a_fault(wired, fault):
    _, wire = wired()
    wire.set_table("qcm", 16)
    wire.start(period=8)
    wire.port.planned_faults.extend(["", fault])
    frames = [wire.frame() for _ in range(12)]
    assert wire.port.injected[fault] == 1
    assert frames[-1].number > 11
    assert (np.diff([frame.number for frame in frames]) > 0).all()
    first = None
    for frame in frames:
        duties = wire.table[wire.codes(frame.number, 0)]
        assert unexplained_share(frame.values, duties) < FITS
        gains = np.linalg.pinv(duties - wire.table[stream.MEAN]) @ (
            frame.values - frame.values.mean(0)
        )
        first = gains if frame is frames[0] else first
        assert np.abs(gains - first).max() < 0.2 * first.max()  # the photodiodes keep their order
    assert wire.ask(messages.LAMP)["overruns"] == (fault == "overrun")


@pytest.mark.parametrize(("board", "period"), [("rp2040", 16), ("pico-w-mux", 16), ("esp32", 400)])
@pytest.mark.parametrize("source", ["bytes", "raw"])
def test_fed_frames_go_out_in_order_and_none_is_lost(wired, board, period, source):
    _, wire = wired(board)
    wire.set_table("qcm", 256)
    size = wire.start(source, period=period, samples=1 + (period == 16), idle=0)["frame_bytes"]
    count, step = (1, 160) if board == "esp32" else (10 if source == "bytes" else 2, 1500)
    random = np.random.default_rng(0)
    duties = random.integers(200, size=(count, stream.PAYLOAD_SLOTS, 4)).astype("<u2")
    data = duties.tobytes() if source == "raw" else random.bytes(count * size)
    fed = 0
    while fed < len(data):
        report = wire.feed(fed + 1, b"stray")
        assert report["fed"] == fed
        fed = wire.feed(fed, data[fed : fed + min(step, report["room"])])["fed"]
    for item in range(count):
        frame = wire.frame()
        assert (frame.item, frame.kind) == (item, stream.SOURCES.index(source))
        own = b"" if source == "raw" else data[item * size : (item + 1) * size]
        sent = wire.table[wire.codes(item, frame.kind, own)]
        if source == "raw":
            sent[np.array(stream.frame_codes(256)) == stream.PAYLOAD] = duties[item]
        assert unexplained_share(frame.values, sent) < FITS


@pytest.mark.parametrize(("board", "most"), [("rp2040", 4002), ("pico-w", 2001)])
def test_dense_lines_feed_the_same_bytes(wired, board, most):
    _, wire = wired(board)
    wire.set_table("qcm", 256)
    report = wire.start("bytes", period=14, idle=0)
    size, longest = report["frame_bytes"], report["dense_bytes"] - 14
    data = np.random.default_rng(0).bytes(4 * size)
    wire.send(messages.FEED, bytes(4 + longest + 1), is_dense=True)  # too long, so it is ignored
    for fed in range(0, len(data), longest):
        assert wire.feed(fed, data[fed : fed + longest], is_dense=True)["fed"] > fed
    assert report["dense_bytes"] == most
    for item in range(4):
        sent = wire.table[wire.codes(item, stream.BYTES, data[item * size :][:size])]
        assert unexplained_share(wire.frame().values, sent) < FITS


@pytest.mark.parametrize(("samples", "drop", "bits"), [(1, 4, 5), (2, 4, 6), (1, 8, 4)])
def test_dropped_bits_shorten_the_same_samples(wired, samples, drop, bits):
    frames = []
    for fields in ({"drop": 0}, {"drop": drop}):  # the emulator's noise is the same each time
        _, wire = wired()
        wire.set_table("qcm", 16)
        wire.start(period=16, samples=samples, **fields)
        frames.append(wire.frame())
    assert (frames[1].values == frames[0].values >> drop).all()
    assert frames[1].bits == bits


@pytest.mark.parametrize("source", stream.SOURCES)
@pytest.mark.parametrize("samples", [1, 2])
def test_the_smallest_heap_holds_leds_on_four_slices(wired, source, samples):
    _, wire = wired("pico-w", led_pins=[9, 2, 13, 0])
    wire.set_table("qcm", 256)
    wire.start(source, period=48, samples=samples)
    assert len(wire.frame().values) == stream.FRAME_SLOTS


def test_an_empty_queue_gives_idle_frames(wired):
    _, wire = wired()
    wire.set_table("qcm", 4)
    wire.start("bytes", period=16)
    frame = wire.frame()
    assert frame.kind == stream.IDLE
    assert unexplained_share(frame.values, wire.table[wire.codes(0, stream.IDLE)]) < FITS


def test_a_second_board_gets_runs_that_hold_whole_frames(wired):
    _, sender, receiver = wired(receiver={"name": "pico-w-mux", "serial_bytes_per_s": 100_000})
    sender.set_table("qcm", 4)
    sender.start(period=16, capture=0)
    report = receiver.start("", period=16, samples=2, raw=1)
    assert report["run_periods"] >= 3 * stream.FRAME_SLOTS
    frames = [receiver.frame() for _ in range(10)]
    runs = np.split(frames, np.flatnonzero(np.diff([frame.number for frame in frames]) > 1) + 1)
    assert len(runs) > 1
    assert min(map(len, runs[:-1])) >= 3
    light = np.concatenate([frame.values for frame in runs[0]]).sum(axis=1)
    sent = np.concatenate([sender.table[sender.codes(number, 0)] for number in range(12)]).sum(
        axis=1
    )
    match = np.correlate(sent - sent.mean(), light - light.mean()) / len(light)
    assert match.max() / (sent.std() * light.std()) > 0.6


def test_the_loop_back_reads_each_pins_own_duty(wired):
    _, wire = wired()
    wire.set_up("rp2040", leds=[], loopback=1)
    levels = np.array([[(row >> led) & 1 for led in range(4)] for row in range(16)], "<u2")
    wire.set_duties(250 * np.vstack([levels, levels[[0, 15, 0]]]))
    for _ in range(2):
        wire.start(period=8)
        frame = wire.frame()
        assert ((frame.values > 2048) == (wire.table[wire.codes(0, 0)] > 125)).all()


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"period": 7}, "multiples of 2"),
        ({"period": 6}, "cannot fit"),
        ({"period": 8, "source": "noise"}, "source must be"),
        ({"period": 8, "config": 1}, "out_of_step"),
        ({"period": 8, "tag": 1 << 18}, "tag must be"),
    ],
)
def test_a_bad_request_lights_nothing(wired, fields, text):
    emulator, wire = wired()
    wire.set_table("qcm", 4)
    with pytest.raises(Refused, match=text):
        wire.ask(messages.STREAM, {"source": "prbs", "config": wire.config} | fields)
    assert not any(led.is_lit() for led in emulator.scene.leds)


def test_probe_times_the_port(wired):
    _, wire = wired(serial_bytes_per_s=200_000)
    assert 40_000 / wire.ask(messages.PROBE, {"bytes": 40_000})["us"] == pytest.approx(
        0.2, rel=0.15
    )
