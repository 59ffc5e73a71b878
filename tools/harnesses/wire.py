"""The stream's commands and messages as docs/protocol.md gives them, apart from the host's link.

The firmware's tests and measurements use this, so that they hold whatever the link does.
"""

import binascii
import json
import struct
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from quadlight._boards.link.reply_parser import ReplyParser
from quadlight_shared import framing, messages, stream
from quadlight_shared.boards import PROFILES
from quadlight_shared.led_maps import signal_table
from quadlight_shared.prbs import prbs_bytes

_QUIET_READS = 200


class Refused(Exception):
    """The board answered ERROR."""


@dataclass(frozen=True)
class WireFrame:
    number: int
    ticks: int
    item: int
    skipped: int
    kind: int
    bits: int
    values: np.ndarray  # [period, value]


def table_duties(name: str, order: int, steps: int, brightness: float | None = None) -> np.ndarray:
    """TABLE's upload for ideal LEDs. A brightness must leave room for a quarter of the swing."""
    levels = np.array(signal_table(name, order))
    levels = np.pad(levels, ((0, 0), (0, 4 - levels.shape[1]))) / levels.max()
    if brightness:
        levels = brightness + (levels - levels.mean(axis=0)) / 4
    mean = levels.mean(axis=0)
    swing = np.minimum(mean, levels.max(axis=0) - mean)
    return np.rint(steps * np.vstack([levels, mean - swing, mean + swing, mean])).astype("<u2")


class Wire:
    """A board behind `port`, which has pyserial's `read` and `write`."""

    def __init__(self, port: Any) -> None:
        self.port = port
        self.frames: deque[WireFrame] = deque()
        self.reports: dict[int, tuple[int, dict]] = {}
        self.table = np.zeros((0, 4), dtype=int)
        self.read_bytes = 0
        self.sequence = 1000
        self._parser = ReplyParser()
        self._data = b""
        self._pieces: list[tuple[int, np.ndarray]] = []
        self._periods = stream.FRAME_SLOTS

    def send(self, kind: int, fields: dict | bytes = b"", is_dense: bool = False) -> int:
        self.sequence += 1
        payload = fields if isinstance(fields, bytes) else json.dumps(fields).encode()
        self.port.write(framing.encode_command(kind, self.sequence, payload, is_dense))
        return self.sequence

    def listen(self) -> bool:
        """Read once. Returns whether anything came."""
        data = self.port.read(self._parser.wanted_bytes)
        self.read_bytes += len(data)
        if not data and self._parser.is_in_frame:  # a write that stalled left it unfinished
            self._parser.forget()
        for message in self._parser.feed(data):
            if message.kind == messages.SAMPLES:
                self._take_piece(message.payload)
            elif message.kind == messages.DATA:
                self._data += message.payload
            elif message.kind != messages.DAMAGED:
                self.reports[message.sequence] = message.kind, json.loads(message.payload)
                self._periods = self.reports[message.sequence][1].get("periods", self._periods)
        return bool(data)

    def _take_piece(self, payload: bytes) -> None:
        fields = struct.unpack_from(stream.PIECE_FORMAT, payload)
        number, ticks, item, skipped, first, periods, floor, bits, kind, _ = fields
        packed = np.frombuffer(payload, np.uint8, offset=stream.PIECE_HEADER_BYTES)
        values = np.unpackbits(packed, bitorder="little").reshape(-1, bits) @ (1 << np.arange(bits))
        self._pieces = [piece for piece in self._pieces if first and piece[0] == number]
        self._pieces.append((number, (values + floor).reshape(periods, -1)))
        if len(self._pieces) * periods == first + periods == self._periods:
            whole = np.concatenate([piece[1] for piece in self._pieces])
            self.frames.append(WireFrame(number, ticks, item, skipped, kind, bits, whole))

    def _listen_until(self, is_done: Any) -> None:
        quiet = 0
        while not is_done():
            quiet = 0 if self.listen() else quiet + 1
            if quiet > _QUIET_READS:
                raise TimeoutError(f"the board is silent: {self._parser.text!r} {self.reports}")

    def ask(self, kind: int, fields: dict | bytes = b"", is_dense: bool = False) -> dict:
        self._data = b""
        sequence = self.send(kind, fields, is_dense)
        self._listen_until(lambda: sequence in self.reports)
        answer, report = self.reports.pop(sequence)
        if answer == messages.ERROR:
            raise Refused(f"{report['error']}: {report['text']}")
        return report

    def set_up(self, board: str, **pins: Any) -> dict:
        profile = PROFILES[board]
        usual = {"leds": profile.led_pins, "photodiodes": profile.photodiode_pins}
        report = self.ask(messages.SETUP, {"board": board, "mux": profile.mux_pins} | usual | pins)
        self.duty_steps = report["duty_steps"]
        return report

    def upload(self, data: bytes) -> int:
        for offset in range(0, len(data), 128):
            self.ask(messages.UPLOAD, struct.pack("<H", offset) + data[offset : offset + 128])
        return binascii.crc32(data)

    def set_table(self, name: str, order: int, brightness: float | None = None) -> dict:
        """A scheme's table. Afterwards `table` has the duties, with LOW, HIGH and MEAN in place."""
        return self.set_duties(table_duties(name, order, self.duty_steps, brightness))

    def set_duties(self, duties: np.ndarray) -> dict:
        crc = self.upload(duties.astype("<u2").tobytes())
        report = self.ask(messages.TABLE, {"rows": len(duties) - 3, "crc": crc})
        rows = np.frombuffer(self._data, "<u2").reshape(-1, 4)
        self.table = np.zeros((stream.TABLE_ROWS, 4), dtype=int)
        self.table[: len(rows) - 3], self.table[stream.LOW :] = rows[:-3], rows[-3:]
        self.bits = (len(rows) - 3).bit_length() - 1
        self.config = report["config"]
        return report

    def start(self, source: str = "prbs", **fields: Any) -> dict:
        sending = {"source": source, "config": self.config} if source else {}
        report = self.ask(messages.STREAM, sending | fields)
        self.frames.clear()
        return report

    def frame(self) -> WireFrame:
        self._listen_until(lambda: self.frames)
        return self.frames.popleft()

    def feed(self, position: int, data: bytes, is_dense: bool = False) -> dict:
        return self.ask(messages.FEED, struct.pack("<I", position) + data, is_dense)

    def codes(self, number: int, kind: int, data: bytes = b"", seed: int = 0, tag: int = 0) -> Any:
        """The table's row in each slot of a frame. Without `data` it carries the PRBS."""
        codes = np.array(stream.frame_codes(1 << self.bits), dtype=int)
        digits = np.unpackbits(np.frombuffer(data, np.uint8)).reshape(-1, self.bits)
        labels = digits @ (1 << np.arange(self.bits))[::-1]
        codes[codes == stream.PAYLOAD] = labels if data else self._dealt(seed, number)
        header = np.frombuffer(stream.encode_header(number, kind, tag), np.uint8)
        codes[codes == stream.HEADER] = stream.LOW + np.unpackbits(header).astype(int)
        return codes

    def _dealt(self, seed: int, number: int) -> list[int]:
        box, keys = stream.shuffled_rows(256, 256), prbs_bytes(15, stream.frame_seed(seed, number))
        decks = (keys[at : at + 3] for at in range(0, 15, 3))
        cards = [box[box[(box[i ^ a] + b) % 256] ^ c] for a, b, c in decks for i in range(256)]
        return [card % (1 << self.bits) for card in cards[: stream.PAYLOAD_SLOTS]]


def unexplained_share(values: np.ndarray, duties: np.ndarray) -> float:
    """The share of the samples' variance that a frame's duties, and their neighbours, leave.

    It is near 1 for the wrong duties. One wrong symbol in a frame adds about 0.002.
    """
    inner = slice(3, len(duties) - 1)
    terms = [np.roll(duties, shift, axis=0)[inner] for shift in range(-1, 4)]
    model = np.column_stack([*terms, np.ones(len(terms[0]))]).astype(float)
    left = values[inner] - model @ np.linalg.lstsq(model, values[inner], rcond=None)[0]
    return float(left.var(axis=0).sum() / values[inner].var(axis=0).sum())
