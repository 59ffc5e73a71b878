"""Whatever ends a burst or a stream, DMA stops and the LEDs go dark."""

import numpy as np
import pytest

from quadlight._boards.board_files import board_files
from quadlight_shared import burst, framing, messages

BOARDS = ["rp2040", "pico-mux", "pico2", "esp32"]


def bright_burst(wire):
    """The fields of a dark burst with all LEDs fully on."""
    blocks, period_us = 700, 400 if wire.port.board.is_esp32 else 16
    table = {"scheme": "qcm", "order": 4, "peak": 100, "blocks": blocks}
    config = wire.ask(messages.CONFIGURE, table)["config"]
    crc = wire.upload(np.full((blocks, 4), 999, "<u2").tobytes())
    frames = blocks + burst.OVERHEAD_SLOTS
    return {"source": "raw", "crc": crc, "config": config, "frames": frames, "period": period_us}


def assert_dark_and_still(emulator):
    assert not emulator.ports[0].board.chip.is_busy()
    assert not any(led.is_lit() for led in emulator.scene.leds)


@pytest.mark.parametrize("board", BOARDS)
@pytest.mark.parametrize("event", ["stall_after_bytes", "interrupt_after_bytes"])
def test_a_silent_host_or_ctrl_c_in_mid_burst(wired, board, event):
    emulator, wire = wired(board)
    fields, port = bright_burst(wire), wire.port
    setattr(port.board, event, 5)
    wire.send(messages.BURST, fields)
    assert_dark_and_still(emulator)
    assert max(emulator.scene.leds[0].duties) > 0.9  # it was lit before
    assert (b">>> " in port.read(port.in_waiting)) == (event == "interrupt_after_bytes")


def changed_files(tmp_path, name, old, new):
    files, name = board_files(), f"lib/quadlight_firmware/{name}.py"
    source = files[name].read_text(encoding="utf-8")
    assert old in source
    files[name] = tmp_path / "changed.py"
    files[name].write_text(source.replace(old, new), encoding="utf-8")
    return files


@pytest.mark.parametrize("board", BOARDS)
def test_an_error_in_mid_burst(wired, board, tmp_path):
    files = changed_files(tmp_path, "loops", "    start = job[0]\n", "    raise MemoryError\n")
    emulator, wire = wired(board, files=files)
    wire.send(messages.BURST, bright_burst(wire))
    assert b"MemoryError" in wire.port.read(wire.port.in_waiting)
    assert_dark_and_still(emulator)


def test_an_error_in_a_stream_is_told_and_the_lamp_fades(wired, tmp_path):
    line = "        job = self._job\n"
    emulator, wire = wired(files=changed_files(tmp_path, "outbox", line, "        job = 1 / 0\n"))
    wire.set_table("qcm", 4)
    wire.start(period=16)
    while wire.listen():
        pass
    assert "ZeroDivisionError" in wire.reports[wire.sequence][1]["text"]
    wire.port.pause(4)
    assert_dark_and_still(emulator)


@pytest.mark.parametrize("is_dense", [False, True])
@pytest.mark.parametrize("ending", [b"", b"\x03"], ids=["silence", "ctrl-c"])
def test_a_host_that_stops_within_a_line(wired, is_dense, ending):
    emulator, wire = wired()
    wire.set_table("qcm", 4)
    wire.start("bytes", period=64, idle=0)
    wire.port.write(framing.encode_command(messages.FEED, 7, bytes(1500), is_dense)[:900] + ending)
    assert ending or any(led.is_lit() for led in emulator.scene.leds)
    wire.port.pause(0.01 if ending else 5)
    assert_dark_and_still(emulator)


def test_the_check_fails_for_firmware_that_does_not_stop(wired, tmp_path):
    files = changed_files(tmp_path, "bursts", "        engine.stop()\n", "        pass\n")
    emulator, wire = wired(files=files)
    fields = bright_burst(wire)
    wire.port.board.stall_after_bytes = 5
    wire.send(messages.BURST, fields)
    with pytest.raises(AssertionError):
        assert_dark_and_still(emulator)


def test_restarts_give_their_dma_channels_back(wired):
    _, wire = wired()
    for _ in range(3):  # each start claims 7 of the 12 channels
        wire.port.write(b"\x03" + messages.START_LINE.encode() + b"\r")
        wire.set_up("rp2040")
        assert not wire.ask(messages.BURST, {"period": 16, "frames": 10})["overrun"]


@pytest.mark.parametrize("pins", [[3], [5, 4], [2, 3, 6]])
def test_a_dark_burst_on_fewer_leds_plays_each_its_own_duty(wired, pins):
    emulator, wire = wired(led_pins=pins)
    config = wire.ask(messages.CONFIGURE, {"scheme": "dcm", "order": 2, "peak": 8, "blocks": 9})
    crc = wire.upload(np.tile([50, 100, 150, 200], 9).astype("<u2").tobytes())
    wire.ask(messages.BURST, {"source": "raw", "crc": crc, "period": 16, "frames": 308} | config)
    assert [round(250 * max(led.duties)) for led in emulator.scene.leds] == [50, 100, 150][
        : len(pins)
    ]


def test_the_buffers_are_made_for_the_bursts_layout():
    names = ("LED_COUNT", "MAX_SLOTS", "OVERHEAD_SLOTS", "TABLE_ROWS")
    source = board_files()["lib/quadlight_firmware/buffers.py"].read_text(encoding="utf-8")
    assert f"{', '.join(names)} = {', '.join(str(getattr(burst, n)) for n in names)}" in source
