"""The board's files before MicroPython's own compilers."""

import json
import subprocess
import sys

import pytest

from hil_tests.targets import ROOT, need_micropython
from quadlight._boards.board_files import board_files
from tools.harnesses.micropython_board.board import micropython_command

# Runs on both interpreters. The lock makes any allocation a MemoryError.
LOOPS = """
import binascii, json, sys
from array import array
sys.path[:0] = ["shared", "firmware"]
from quadlight_firmware.loops import fill_waveform, pack_samples
from quadlight_shared import burst, messages, prbs
try:
    from micropython import heap_lock, heap_unlock
except ImportError:
    heap_lock = heap_unlock = lambda: None

results = []
def locked(loop, *arguments):
    a, b, c, d, e = (arguments + (None, None))[:5]
    count = len(arguments)
    heap_lock()
    try:
        value = loop(a, b, c) if count == 3 else loop(a, b, c, d) if count == 4 else (
            loop(a, b, c, d, e))
    finally:
        heap_unlock()
    results.append([value] + [binascii.crc32(x) for x in arguments if type(x) not in (int, list)])

data = bytearray(4000)
locked(prbs.fill_prbs, data, len(data), prbs.MAX_SEED)
codes = burst.slot_codes(400, 1, 256)
table = array("H", range(4 * burst.TABLE_ROWS))
for bits in range(9):
    job = array("i", (0, 1, 2000, 2001, len(codes), bits, 40000, burst.PAYLOAD))
    locked(fill_waveform, array("H", range(4000)), codes, table, data, job)
capture = array("H", [(data[i] << 4 | data[i + 1]) & 0xFFF for i in range(3360)])
for channels in (3, 4):
    for summed in range(1, 9):
        layout = (0, 99 * channels * summed, channels, summed) + messages.sample_format(summed)
        job = array("i", layout + (99, 4031))
        locked(pack_samples, capture, bytearray(6000), array("i", (0, 0, 0, 0)), job)

from quadlight_firmware import portable_loops, stream_loops
from quadlight_shared import dense_text, stream
runs = array("i", [7, 1] + [slot for run in stream.payload_runs() for slot in run] + [0])
codes, plane = array("H", range(1280)), array("I", range(1280))
locked(portable_loops.put_labels, codes, data, runs)
locked(portable_loops.look_up, plane, codes, array("I", range(9, 1289)), 1280)
locked(stream_loops.put_duties, array("H", range(2560)), array("H", range(4608)), runs,
    array("i", (3, 1, 4000)))
locked(portable_loops.deal_deck, bytearray(256), stream.shuffled_rows(256, 256), data, 127)
text = bytearray(dense_text.encode(data[:667])[4:])
locked(lambda a, b, _: portable_loops.decode_digits(a, b), text, 696, 0)
locked(portable_loops.drop_bits, array("H", range(9, 409)), 400, 3)
locked(stream.put_header, bytearray(6), 70_000, 1_000_001)
locked(lambda a, b, _: stream.frame_seed(a, b), prbs.MAX_SEED, stream.MAX_NUMBER, 0)
locked(portable_loops.sum_rounds, capture, 320, 3, 3)
locked(stream_loops.widen_range, capture, 960, array("i", (1 << 16, 0)))
for floor, bits in ((0, 15), (0, 13), (5000, 15)):
    job = array("i", (960, floor, bits))
    locked(portable_loops.pack_values, capture, array("H", range(900)), job)

class Machine:
    ADC = PWM = Pin = None
sys.modules["machine"] = Machine
from quadlight_firmware.polled_engine import _play
now = array("i", (0,))
def spend(microseconds=30):
    now[0] += microseconds & 0x3F
    return now[0] & 0xFFFF
job = array("i", (0, 1, 200, 201, 100, 100, 90, 700, 20, 4, 4, 4, 200, 300, 400, 500))
locked(_play, table, array("H", range(360)), job, [spend] * 10)
print(json.dumps(results))
"""


def run(command, script):
    return subprocess.run([*command, "-c", script], cwd=ROOT, capture_output=True, text=True)


@pytest.mark.parametrize("architecture", ["armv6m", "xtensawin"])
def test_mpy_cross_compiles_every_file(architecture, tmp_path):
    mpy_cross = pytest.importorskip("mpy_cross", reason="mpy-cross is not installed")
    for path, source in board_files().items():
        arguments = (f"-march={architecture}", "-o", str(tmp_path / "out.mpy"), str(source))
        process = mpy_cross.run(*arguments, stderr=subprocess.PIPE)
        complaint = process.communicate()[1]
        if path.endswith("thumb_loops.py") and architecture != "armv6m":
            assert b"SyntaxError" in complaint  # which is what fast_loops.py expects
            continue
        assert process.returncode == 0, f"{path}: {complaint.decode()}"


def test_viper_loops_allocate_nothing_and_agree_with_cpython():
    need_micropython()
    viper, plain = run(micropython_command(), LOOPS), run([sys.executable], LOOPS)
    assert viper.returncode == plain.returncode == 0, viper.stdout + viper.stderr + plain.stderr
    assert len(json.loads(viper.stdout)) == 40
    assert json.loads(viper.stdout) == json.loads(plain.stdout)


def test_the_lock_catches_an_allocation():
    need_micropython()
    done = run(micropython_command(), LOOPS + "locked(lambda a, b, c: [a], 1, 2, 3)")
    assert "MemoryError" in done.stdout + done.stderr
