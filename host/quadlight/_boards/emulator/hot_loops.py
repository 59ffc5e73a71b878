"""The stream's hot loops on an emulated board: what they cost, and numpy for the assembly.

CPython cannot run thumb_loops.py, so these stand in for it. A test holds them to
portable_loops.py. The cycles are those of the chip emulator (docs/boards.md).
"""

import binascii
from array import array
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from .chip import Chip

_CYCLES_PER_US = 125  # every chip is charged as an RP2040
# The interpreter's time around a call is counted with it.
_FRAME_CYCLES = 80_000
_PIECE_CYCLES = 70_000
_LABEL_CYCLES = 22
_DECK_CYCLES = 7_000
_DIGIT_CYCLES = 29
_DROP_VALUE_CYCLES = 4
_OWN_CRC_BYTE_CYCLES = 10
_RAW_DUTY_CYCLES = 55
_LOOK_UP_CYCLES = 11
_SUM_SAMPLE_CYCLES = 10
_PACK_VALUE_CYCLES = 13
_CRC_BYTE_CYCLES = 24
_BASE64_BYTE_CYCLES = 100
_COMMAND_CYCLES = 300_000


def _slots(job: Any) -> np.ndarray:
    return np.concatenate([np.arange(*run) for run in zip(job[2::2], job[3::2], strict=False)])


def add_to_crc(message: Any, start: int, end: int, crc: Any) -> None:
    crc[0] = binascii.crc32(message[start:end], crc[0])


def decode_digits(text: Any, chars: int) -> int:
    codes = np.frombuffer(text, np.uint8, chars).astype(int)
    if codes.min() < 51:
        return 0
    values = (codes - 51 - (codes >> 7)).reshape(-1, 3) @ 204 ** np.arange(3)
    bits = (values[:, None] >> np.arange(23) & 1).ravel()
    text[: len(bits) // 8] = np.packbits(bits[: len(bits) // 8 * 8], bitorder="little").tobytes()
    return 1


def deal_deck(labels: Any, box: Any, key: Any, mask: int) -> None:
    mixed = np.frombuffer(box, np.uint8)
    labels[:256] = (mixed[mixed[mixed[np.arange(256) ^ key[0]] + key[1]] ^ key[2]] & mask).tobytes()


def put_labels(codes: Any, data: Any, job: Any) -> None:
    slots, bits = _slots(job), job[0]
    digits = np.unpackbits(np.frombuffer(data, np.uint8), count=len(slots) * bits)
    np.asarray(codes)[slots] = (
        np.packbits(digits.reshape(-1, bits), axis=1)[:, 0] >> 8 - bits
    ) + np.uint16(job[1])


def look_up(plane: Any, codes: Any, words: Any, count: int) -> None:
    np.asarray(plane)[:count] = np.asarray(words)[np.asarray(codes)[:count]]


def sum_rounds(samples: Any, periods: int, channels: int, rounds: int) -> None:
    values = np.asarray(samples)
    by_round = values[: periods * rounds * channels].reshape(periods, rounds, channels)
    values[: periods * channels] = by_round.sum(axis=1).ravel()


def drop_bits(values: Any, count: int, bits: int) -> None:
    np.asarray(values)[:count] >>= bits


def pack_values(values: Any, packet: Any, job: Any) -> int:
    count, floor, bits = job
    offsets = np.asarray(values)[:count].astype(np.int32) - floor
    if (offsets >> bits).any():
        return 0
    digits = np.unpackbits(offsets.astype("<u2").view(np.uint8), bitorder="little")
    packed = np.packbits(digits.reshape(count, 16)[:, :bits], bitorder="little")
    np.asarray(packet)[: len(packed) // 2] = packed.view("<u2")
    return 1


class HotLoops:
    """Charges a chip's clock for the loops, and lets DMA act before they touch its memory."""

    def __init__(self, chip: Chip) -> None:
        self._chip = chip

    def _charged(
        self, loop: Callable[..., Any], cycles: Callable[..., float], before: Any = None
    ) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            if before:
                before(np.asarray(arguments[0]))
            self._chip.clock.spend_us(cycles(*arguments) / _CYCLES_PER_US)
            return loop(*arguments)

        return call

    def modules(self) -> dict[str, Any]:
        chip, charged = self._chip, self._charged
        return {
            "binascii": SimpleNamespace(
                crc32=charged(binascii.crc32, lambda data, *_: _CRC_BYTE_CYCLES * len(data)),
                a2b_base64=charged(
                    binascii.a2b_base64, lambda line: _BASE64_BYTE_CYCLES * len(line)
                ),
            ),
            "quadlight_firmware.thumb_loops": SimpleNamespace(
                CRC=array("I", [0]),
                add_to_crc=charged(add_to_crc, lambda *a: _OWN_CRC_BYTE_CYCLES * (a[2] - a[1])),
                decode_digits=charged(decode_digits, lambda *a: _DIGIT_CYCLES * a[1]),
                deal_deck=charged(deal_deck, lambda *_: _DECK_CYCLES),
                drop_bits=charged(drop_bits, lambda *a: _DROP_VALUE_CYCLES * a[1], chip.reveal),
                put_labels=charged(
                    put_labels, lambda *a: _FRAME_CYCLES / 2 + _LABEL_CYCLES * len(_slots(a[2]))
                ),
                look_up=charged(
                    look_up, lambda *a: _LOOK_UP_CYCLES * a[3], lambda _: chip.catch_up()
                ),
                sum_rounds=charged(
                    sum_rounds, lambda values, *_: _SUM_SAMPLE_CYCLES * len(values), chip.reveal
                ),
                pack_values=charged(
                    pack_values,
                    lambda *a: _PIECE_CYCLES + _PACK_VALUE_CYCLES * a[2][0],
                    chip.reveal,
                ),
            ),
        }

    def on_load(self, module: Any) -> None:
        """Commands and viper loops run as they are written, and are only charged for."""
        if module.__name__ == "quadlight_shared.framing":
            module.view_command = self._charged(module.view_command, lambda _: _COMMAND_CYCLES)
        if module.__name__ == "quadlight_firmware.stream_loops":
            module.put_duties = self._charged(
                module.put_duties, lambda *a: _RAW_DUTY_CYCLES * len(_slots(a[2]))
            )
            module.widen_range = self._charged(
                module.widen_range, lambda *a: _RAW_DUTY_CYCLES * a[1], self._chip.reveal
            )
