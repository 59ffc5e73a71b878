"""The light itself, measured from the emulated pins."""

from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from quadlight import scheme
from quadlight._jobs.calibration.calibrate import calibrate
from quadlight._jobs.calibration.checks import check_bench
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight_shared.stream import FRAME_SLOTS, frame_seed

# After the other two, a reset and a pulled cable, the board that has the LEDs is not running.
SURVIVED = ["damaged", "dropped", "repeated", "late", "stale", "short_write", "overrun"]


def total_light(emulator, from_s, until_s, window_s=0.02):
    """The mean in each window, in steps of a millisecond."""
    light = emulator.scene.mean_light(np.arange(from_s, until_s, 1e-3)).sum(axis=1)
    return np.convolve(light, np.ones(round(window_s * 1e3)) / round(window_s * 1e3), "valid")


def light_of_a_point(session, emulator, used, frames, faults=()):
    port = emulator.ports[-1]
    with closing(session.frames(session.frame_format(used))) as stream:
        next(stream)
        began_s = port.now_s
        port.planned_faults.extend(faults)
        list(islice(stream, frames))
        assert not port.planned_faults
        return total_light(emulator, began_s, port.now_s - 0.05)


@pytest.mark.parametrize("rate_hz", [62_500, 125_000])
@pytest.mark.parametrize(("name", "order"), [("qcm", 16), ("dcm", 8), ("sm-dcm", 2)])
def test_every_20_ms_are_within_5_percent_across_serial_faults(open_bench, name, order, rate_hz):
    session, emulator = open_bench(symbol_rate_hz=rate_hz)
    faults = [each for kind in SURVIVED for each in (kind, "")]
    light = light_of_a_point(session, emulator, scheme(name, order), 30 * rate_hz // 62_500, faults)
    assert session.faults.total() >= 5
    assert np.abs(light / light.mean() - 1).max() < 0.05


@pytest.mark.parametrize(("name", "order"), [("sm-dcm", 2), ("dcm", 2), ("dcm", 8), ("qcm", 256)])
@pytest.mark.first_cases(2)
def test_a_minute_of_frames_has_no_run_of_luck(name, order):
    """Calculated from the duties. Labels that are drawn one by one stray further, by chance."""
    dealt = FrameFormat.longest(scheme(name, order), 1, 250, FRAME_SLOTS, 0, layout="steady")
    worst = []
    for sent in (dealt, replace(dealt, is_dealt=False)):
        duties = np.zeros((3000, FRAME_SLOTS))
        for number, slots in enumerate(duties):
            frame = Frame(sent, None, None, number, frame_seed(1, number))
            slots[frame.known_slots] = frame.known_duties.sum(axis=1)
            slots[sent.payload_slots] = sent.signal_duties.sum(axis=1)[frame.sent_labels]
        running = np.cumsum(duties)
        light = running[1250:] - running[:-1250]  # 20 ms at 62,500 symbols/s
        worst.append(np.abs(light / light.mean() - 1).max())
    assert worst[0] < 0.05 < worst[1]


def test_a_second_boards_faults_leave_the_lamp_alone(open_bench):
    session, emulator = open_bench(boards=2)
    faults = ["reset", "", "", "", "unplugged", "", "", "", "overrun"]
    light = light_of_a_point(session, emulator, scheme("dcm"), 12, faults)
    assert session.faults["reset"] == session.faults["unplugged"] == 1
    assert np.abs(light / light.mean() - 1).max() < 0.05


def test_a_slow_port_leaves_the_lamp_alone(open_bench):
    session, emulator = open_bench({"board": {"serial_bytes_per_s": 1e5}})
    light = light_of_a_point(session, emulator, scheme("qcm"), 10)
    assert np.abs(light / light.mean() - 1).max() < 0.05


def test_dark_bursts_would_fail_that_test(open_bench, no_stream):
    light = light_of_a_point(*open_bench(symbol_rate_hz=62_500), scheme("qcm"), 6)
    assert np.abs(light / light.mean() - 1).max() > 0.2


def test_an_esp32_holds_its_mean_between_bursts(open_bench):
    session, emulator = open_bench({"board": {"name": "esp32"}})
    light = light_of_a_point(session, emulator, scheme("qcm"), 1)
    assert session.mode == "steady bursts"
    assert np.abs(light / light.mean() - 1).max() < 0.25  # 20 ms hold only 50 of its symbols


@pytest.mark.parametrize("brightness", [0.15, 0.7])
def test_each_led_has_the_brightness(open_bench, brightness):
    session, emulator = open_bench({"impairments": {"all": False}}, brightness=brightness)
    began_s = emulator.ports[0].now_s + 0.5
    light_of_a_point(session, emulator, scheme("dcm"), 30)
    light = emulator.scene.mean_light(np.array([began_s, began_s + 0.1]))[0]
    assert light == pytest.approx([brightness] * 4, abs=0.01)


def test_a_whole_session_has_no_abrupt_change(open_bench):
    """Checks, calibration, points at unlike drives, raw playback, darkness and the end."""
    session, emulator = open_bench()
    used, port = scheme("qcm"), emulator.ports[0]
    check_bench(session, used, 1.0)
    calibrate(session, used)
    for drive in (1, 0.2, 1, 0.2, 1):
        with closing(session.frames(session.frame_format(used, drive))) as frames:
            next(frames)
    session.play(np.tile([[250, 0, 0, 0], [0, 0, 0, 0]], (200, 1)))
    session.listen(0.01)
    light = total_light(emulator, 0, port.now_s)
    assert light[-1] == 0 < light.max()
    # A change of a tenth of the brightest within 20 ms would be seen as a flash.
    assert np.abs(light[20:] - light[:-20]).max() < 0.1 * light.max()


@pytest.mark.parametrize("is_streaming", [True, False])
def test_a_silent_host_leaves_the_leds_dark_within_5_s(open_bench, is_streaming):
    session, emulator = open_bench(symbol_rate_hz=10_000)
    port = emulator.ports[0]
    with closing(session.frames(session.frame_format(scheme("qcm")))) as frames:
        next(frames)
        if not is_streaming:
            frames.close()
        silent_s = port.now_s
        port.pause(5.1)
        light = total_light(emulator, silent_s, silent_s + 5.05)
        assert light[0] > 1 and not light[4980:].any()
        if is_streaming:  # and the stream comes back with its host
            assert len(list(islice(frames, 12))) == 12
