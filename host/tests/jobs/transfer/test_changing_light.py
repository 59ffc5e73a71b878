"""Transfers while the emulator's light changes. Its truth is changed here, and never read."""

import numpy as np
import pytest

from quadlight._boards.access import Access, emulator_for, open_session
from quadlight._errors import LinkError
from quadlight._jobs.transfer import rates
from quadlight._jobs.transfer.carry import carry
from quadlight._jobs.transfer.patience import Patience
from quadlight._jobs.transfer.rate_control import RateControl
from quadlight._jobs.transfer.rates import ChannelReport, SetChooser, completed
from quadlight._maths.modulation.schemes import scheme


def carried(size, bench=None, events=None, patience_s=10, **options):
    """`events` gives, by frame, the light's strength from then on or a call with the emulator."""
    data, shares = np.random.default_rng(0).bytes(size), []
    access = Access(bench={"board": {"serial_bytes_per_s": 8e5}} | (bench or {}), **options)
    with emulator_for(access) as emulator, open_session(access, emulator=emulator) as session:
        clear_v = emulator.scene.channel_v.copy()

        def progress(share):
            shares.append(share)
            if callable(event := (events or {}).get(len(shares))):
                event(emulator)
            elif event is not None:
                emulator.scene.channel_v = clear_v * event

        result = carry(session, data, Patience(patience_s), progress)
    assert result.data == data and shares == sorted(shares) and shares[-1] == 1
    return result, [step.bits_per_symbol for step in result.steps]


def test_a_shadow_costs_blocks_and_time_but_not_the_rate():
    def shade(emulator):
        now_s = emulator.ports[0].now_s
        emulator.scene.blocked_s.append((now_s + 0.02, now_s + 0.32))

    result, steps = carried(20_000, events={3: shade})
    assert steps == [8] and result.lost_blocks >= 40
    assert result.ended_us - result.began_us > 300_000 + 20_000 * 16


@pytest.mark.parametrize("shadow_s", [[0, 0.5], [0.5, 0.51]])
def test_a_shadow_on_the_calibration_is_waited_out(shadow_s):
    result, steps = carried(2000, {"faults": {"blocked_s": [shadow_s]}})
    assert steps == [8] and not result.lost_blocks


def test_it_steps_down_and_back_up():
    result, steps = carried(14_000, events={2: 0.03, 6: 1.0}, symbol_rate_hz=25_000)
    assert steps[0] == steps[-1] == 8 and steps[1] <= 4
    assert result.steps[1].first_burst == 4


@pytest.mark.first_cases(0)
def test_a_fitted_set_gains_a_rate_and_the_code_earns_its_keep(monkeypatch):
    noisy = {"adc": {"noise_v_rms": 0.02}}
    built_in = carried(500, noisy)[1]
    monkeypatch.setattr(rates, "_WORTH_FITTING_S", 0)
    result, steps = carried(4000, noisy)
    assert result.steps[0].name.startswith("Fitted") and steps[0] > built_in[0]
    assert result.repaired_blocks > 3 * result.lost_blocks


def test_a_dead_led_only_slows_it():
    assert 4 <= carried(2000, {"faults": {"dead_leds": [3]}})[1][0] < 8


def test_light_too_faint_for_any_set_ends_it():
    with pytest.raises(LinkError, match="Nothing was saved"):
        carried(9000, events={1: 0.002}, patience_s=0.3)


def test_the_lamp_keeps_its_brightness_through_a_change_of_set():
    seen = []

    def note(emulator):
        emulator.scene.keep_past()
        seen.append((emulator.scene, emulator.ports[0].now_s))

    result, steps = carried(9000, events={1: note, 2: 0.1, 12: note}, brightness=0.3)
    (scene, began_s), (_, ended_s) = seen
    light = scene.mean_light(np.arange(began_s, ended_s, 0.02)).sum(axis=1)
    assert len(steps) > 1 and result.steps[1].first_burst < 12
    assert light == pytest.approx(light.mean(), rel=0.05)
    assert result.steps[0].brightness_cost_db > 0


def test_a_step_up_that_keeps_failing_is_tried_ever_more_rarely():
    # The channel promises 8 bits, and every frame of 8 bits is lost.
    report = ChannelReport(np.eye(4), 1e-8 * np.eye(4))
    chooser, tries = SetChooser(250), []
    chooser.left_s = 0
    control = RateControl(chooser, report, frame_s=0.05, step_v=1.0)
    for frame in range(130):
        if fails := control.signal_set.bits_per_symbol == 8:
            tries.append(frame)
        control.note(report, float(fails))
    assert tries[::2] == [0, 10, 28, 62, 128]


def smp_control(spacing_v):
    """Four separate paths with no noise, whose 4-PAM levels lie `spacing_v` apart."""
    report, chooser = ChannelReport(3 * spacing_v * np.eye(4), 1e-12 * np.eye(4)), SetChooser(250)
    chooser.left_s = 0
    return RateControl(chooser, report, frame_s=0.05, step_v=1e-3), report


@pytest.mark.parametrize(("spacing_v", "bits"), [(0.03, 3), (0.04, 4), (0.003, 0)])
def test_samples_lose_as_many_bits_as_the_set_can_spare(spacing_v, bits):
    # BER = 0.75 Q(spacing / 2 sigma) is 1e-4 at 7.3 sigma, and a step of 16 mV has 4.6 mV.
    assert smp_control(spacing_v)[0].dropped_bits == bits


def test_lost_blocks_bring_bits_back_before_the_set_gives_way():
    control, report = smp_control(0.04)
    seen = []
    for lost_share in [0.1] * 8 + [0.0] * 8:
        control.note(report, lost_share)
        seen.append((control.signal_set.bits_per_symbol, control.dropped_bits))
    assert seen == [(8, 4)] * 7 + [(8, 3)] * 8 + [(8, 4)]


def test_light_that_the_rounding_hides_is_still_found():
    steps = carried(3500, events={1: 0.006}, patience_s=1)[1]
    assert steps[0] == 8 and steps[-1] < 4


def test_a_clear_bench_sustains_400_kbit_s():
    result, steps = carried(30_000, symbol_rate_hz=1e6 / 14)
    assert steps == [8] and 8 * 30_000 / (result.ended_us - result.began_us) > 0.4


@pytest.mark.parametrize("sent", [scheme("dcm", 4), scheme("pam", 4)], ids=["dcm", "pam"])
def test_gains_that_a_set_does_not_show_fade_with_those_that_it_does(sent):
    before_v = np.random.default_rng(0).random((3, 4))
    seen_v = before_v * [0.5, 0.5, 0, 0]
    if sent.led_count == 4:
        seen_v = np.tile(0.5 * before_v.mean(axis=1, keepdims=True), 4)
    found = completed(ChannelReport(seen_v, np.eye(3)), sent, before_v)
    assert found.channel_v == pytest.approx(0.5 * before_v)
