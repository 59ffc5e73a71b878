"""thumb_loops.py, assembled by mpy-cross and run on an emulated Cortex-M0+, against the viper."""

import ast
import binascii
import copy
import subprocess
from array import array

import numpy as np
import pytest

from quadlight._boards.board_files import board_files
from quadlight_firmware import portable_loops
from quadlight_shared import dense, dense_text, stream

mpy_cross = pytest.importorskip("mpy_cross", reason="mpy-cross is not installed")
RP2040 = pytest.importorskip("rp2040py.rp2040", reason="rp2040py is not installed").RP2040

RAM, RETURN, STACK = 0x20000000, 0x20000800, 0x20040000
ENTRY, EXIT = b"\xf2\xb5", b"\xf2\xbd"  # MicroPython's push and pop around every function
SOURCE = board_files()["lib/quadlight_firmware/thumb_loops.py"].read_text(encoding="utf-8")
LOOPS = {node.name: node for node in ast.parse(SOURCE).body if isinstance(node, ast.FunctionDef)}

DATA = bytearray(np.random.default_rng(0).bytes(1300))
SAMPLES = array("H", np.random.default_rng(1).integers(300, 800, size=480).tolist())
DIGITS = bytearray(dense_text.encode(DATA[:300])[dense.HEAD_CHARS :])
RUNS = [slot for run in stream.payload_runs() for slot in run]
# zlib's table, from its polynomial, behind a CRC that is under way.
TABLE = list(range(256))
for _ in range(8):
    TABLE = [value >> 1 ^ 0xEDB88320 * (value & 1) for value in TABLE]
CRC = array("I", [binascii.crc32(b"so far"), *TABLE])

CASES = {
    "add_to_crc": [(DATA, start, start + n, CRC) for start in range(4) for n in (1, 3, 4, 9, 256)],
    "decode_digits": [(DIGITS, len(DIGITS)), (bytearray(b"33\n"), 3), (bytearray(b"233"), 3)],
    "deal_deck": [(bytearray(260), stream.shuffled_rows(256, 256), DATA, m) for m in (1, 255)],
    "put_labels": [
        (array("H", range(1280)), DATA, array("i", [bits, 3, *RUNS, 0])) for bits in range(1, 9)
    ],
    "look_up": [(array("I", range(482)), SAMPLES, array("I", range(9, 809)), 480)],
    "sum_rounds": [
        (SAMPLES, 20, channels, rounds) for channels, rounds in ((1, 8), (3, 2), (4, 3))
    ],
    "drop_bits": [(SAMPLES, 476, bits) for bits in (1, 4, 8)],
    "pack_values": [
        (array("H", [value >> drop for value in SAMPLES]), array("H", [0] * 460), array("i", job))
        for drop, job in [
            *[(0, (464, 300, bits)) for bits in (8, 9, 12, 15)],
            (0, (464, 301, 12)),
            (4, (464, 18, 5)),
            (6, (480, 0, 4)),
        ]
    ],
}
CAN_REFUSE = ("decode_digits", "pack_values")


def machine_code(name, folder):
    (folder / "loop.py").write_text(ast.unparse(LOOPS[name]), encoding="utf-8")
    process = mpy_cross.run("-march=armv6m", str(folder / "loop.py"), stderr=subprocess.PIPE)
    assert not process.communicate()[1]
    compiled = (folder / "loop.mpy").read_bytes()
    return compiled[compiled.index(ENTRY) : compiled.rindex(EXIT) + len(EXIT)]


def on_the_chip(chip, code, arguments):
    """What the code returns, and the bytes that it leaves in each buffer."""
    core, free, spans = chip.core, 0x1000, []
    chip.sram[: len(code)] = code
    for index, argument in enumerate(arguments):
        core.registers[index] = argument if isinstance(argument, int) else RAM + free
        if not isinstance(argument, int):
            spans.append(slice(free, free + len(bytes(argument))))
            chip.sram[spans[-1]], free = bytes(argument), free + 0x2000
    core.sp, core.lr, core.pc = STACK, RETURN + 1, RAM
    for _ in range(100_000):
        core.execute_instruction()
        if core.pc == RETURN:
            break
    assert (core.pc, core.sp) == (RETURN, STACK)
    return core.registers[0], [bytes(chip.sram[span]) for span in spans]


@pytest.mark.parametrize("name", LOOPS)
def test_the_assembly_does_what_the_viper_does(name, tmp_path):
    chip, code = RP2040(), machine_code(name, tmp_path)
    for arguments in CASES[name]:
        returned, buffers = on_the_chip(chip, code, arguments)
        own = copy.deepcopy(arguments)
        expected = getattr(portable_loops, name)(*own)
        if name in CAN_REFUSE:
            assert returned == expected
        if name not in CAN_REFUSE or expected:
            assert buffers == [bytes(each) for each in own if not isinstance(each, int)]
