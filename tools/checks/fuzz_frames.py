"""Fuzz both ends of the serial protocol. Exits with status 1 on a crash, a hang or a wrong answer.

    python -m tools.checks.fuzz_frames [--cases 20000] [--seed 1] [--target firmware]
    python -m tools.checks.fuzz_frames --atheris  # guided by coverage: `pip install atheris`

Each target takes bytes, reads from them what to send, and asserts what must hold.
"""

import argparse
import binascii
import faulthandler
import functools
import json
import random
import struct
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from quadlight._boards.emulator.emulator import Emulator
from quadlight._boards.link.board import Board
from quadlight._boards.link.connection import Connection, SerialFault
from quadlight._boards.link.handshake import greet
from quadlight._boards.link.reply_parser import Packet, ReplyParser
from quadlight._boards.link.retries import with_retries
from quadlight._boards.link.session import session_on
from quadlight._errors import QuadlightError
from quadlight._maths.frames.capture import Sampling
from quadlight._maths.frames.finder import GUARD_SLOTS, FrameFinder
from quadlight._maths.frames.layouts import header_bits
from quadlight._maths.frames.pieces import Joiner
from quadlight._maths.modulation.schemes import scheme
from quadlight._maths.receiver.receive import receive
from quadlight._storage.bench.load import load_bench
from quadlight_shared import framing, messages, stream

Item = TypeVar("Item")
LONGEST_FRAME = framing.REPLY_HEADER_BYTES + framing.MAX_REPLY_PAYLOAD + framing.CRC_BYTES
HANG_S = 120
TARGETS = ("reply_parser", "command_parser", "pieces", "finder", "host", "firmware")
_BUSY_S = 3.0  # a ramp of the lamp, and an ESP32's frame
ODD_VALUES: list[Any] = [0, 1, 2, 3, 4, -1, 16, 255, 256, 4001, 2**30, 2**64, 0.5, 1e308, True]
ODD_VALUES += [float("nan"), None, "", "raw", "bytes", "sm-dcm", "psk", "pico-mux", "\udc80", {}]
ODD_VALUES += [[], [[]], [26], [2, 2], [2, 3, 4, 5.0], [6, 8], [None] * 4, "x" * 500]
PINS = {"rp2040": ([2, 3, 4, 5], [26, 27, 28, 29]), "esp32": ([18, 19, 21, 22], [32, 33, 34, 35])}


class Choices:
    """Decisions read from the fuzzer's bytes; zeros once they run out."""

    def __init__(self, data: bytes) -> None:
        self.rest = data

    def take(self, count: int) -> bytes:
        taken, self.rest = self.rest[:count], self.rest[count:]
        return taken

    def below(self, limit: int) -> int:
        return int.from_bytes(self.take(1 if limit <= 256 else 2), "little") % limit

    def one_of(self, items: Sequence[Item]) -> Item:
        return items[self.below(len(items))]

    def garbage(self) -> bytes:
        return self.take(self.below(24)) * self.one_of([1, 1, 1, 2, 300])

    def spoilt(self, data: bytes) -> bytes:
        """Whole, or with a run of bytes replaced, missing or doubled."""
        start, count = self.below(len(data) + 1), self.below(20)
        middle = self.one_of([self.take(count), b"", data[start : start + count] * 2])
        return data if self.below(2) else data[:start] + middle + data[start + count :]

    def odd_json(self, fields: dict[str, Any], keys: Sequence[str]) -> bytes:
        """`fields` with up to three odd or missing, or else something that is no JSON object."""
        fields = dict(fields)
        for _ in range(self.below(4)):
            key = self.one_of([*fields, *keys])
            fields[key] = self.one_of(ODD_VALUES)
            if self.below(8) == 7:
                del fields[key]
        others = [self.garbage(), b"[" * 1500, json.dumps(self.one_of(ODD_VALUES)).encode()]
        whole = json.dumps(fields, separators=(",", ":")).encode()
        return self.one_of([whole] * 12 + others)[: framing.MAX_COMMAND_PAYLOAD]


def reply_frame(kind: int, sequence: int, part: int, payload: bytes) -> bytes:
    header, trailer = framing.reply_envelope(kind, sequence, part, payload)
    return header + payload + trailer


def reply_parser(data: bytes) -> None:
    """Memory is bounded, chunks do not matter, and a whole frame is found after anything."""
    choices, wire = Choices(data), b""
    step = choices.one_of([1, 7, 64, 1000])
    while choices.rest and len(wire) < 3 * LONGEST_FRAME:
        payload = choices.garbage()[: framing.MAX_REPLY_PAYLOAD]
        frame = reply_frame(choices.below(256), choices.below(999), choices.below(256), payload)
        wire += choices.one_of([choices.spoilt(frame), payload, framing.REPLY_MARK])
    # A false header can hold the parser for one frame's length at most.
    wire += reply_frame(messages.DONE, 2**29, 0, b"last") + bytes(LONGEST_FRAME)
    step = max(step, len(wire) // 300)
    parser, frames = ReplyParser(), []
    for start in range(0, len(wire), step):
        frames += parser.feed(wire[start : start + step])
        assert 0 < parser.wanted_bytes <= LONGEST_FRAME
        assert len(parser._buffer) < LONGEST_FRAME and len(parser.text) <= 2048
    assert frames == ReplyParser().feed(wire)
    assert frames[-1] == Packet(messages.PROTOCOL_VERSION, messages.DONE, 2**29, 0, b"last")


def command_parser(data: bytes) -> None:
    """A spoilt line is refused or gives the command that was sent, never another."""
    choices = Choices(data)
    sent = (choices.below(256), choices.below(999), choices.take(choices.below(60)))
    line = framing.encode_command(*sent, is_dense=bool(choices.below(2)))
    whole = (messages.PROTOCOL_VERSION, *sent)
    assert framing.decode_command(choices.garbage() + line) == whole
    assert framing.decode_command(choices.spoilt(line)) in (None, whole)
    framing.decode_command(data)


def pieces(data: bytes) -> None:
    """Whatever becomes of a stream's messages, only frames that were sent come out, and once."""
    choices, sent, wire = Choices(data), {}, b""
    sampling = Sampling("rp2040", (0, 1), 8, 1, 0, False, False, 0)
    for number in range(6):
        values = sent[number] = np.frombuffer(choices.take(24).ljust(24), np.uint8).reshape(12, 2)
        for first in (0, 4, 8):
            head = struct.pack(stream.PIECE_FORMAT, number, 0, 0, 0, first, 4, 100, 8, 0, 0)
            piece = reply_frame(messages.SAMPLES, 1, 0, head + values[first : first + 4].tobytes())
            wire += choices.one_of(
                [piece] * 4 + [choices.spoilt(piece), b"", piece * 2, wire[-300:]]
            )
    joiner = Joiner(sampling, 12)
    for packet in ReplyParser().feed(wire):
        if block := joiner.add(packet.payload)[0]:
            assert np.array_equal(block.values - 100, sent.pop(block.number))
    joiner.add(data)


def finder(data: bytes) -> None:
    """Any light, cut anywhere, gives sightings of a frame's length, from a bounded buffer."""
    choices = Choices(data)
    sampling = Sampling("rp2040", (0,), 16, 2, 0, True, True, 0)
    found, start_us = FrameFinder(sampling, 200, gapless=bool(choices.below(2))), 0
    for _ in range(8):
        header = header_bits(choices.below(999), 0, 5).tolist()
        chips = choices.one_of([stream.sync_chips() + header, [7] * 90, list(choices.garbage())])
        values = np.repeat(chips + list(choices.take(choices.below(150))), 2).astype(np.uint16)
        joins = bool(choices.below(4))
        start_us += 0 if joins else choices.below(50_000)
        for sighting in found.feed(values[:, None], start_us, joins):
            assert (
                len(sighting.capture.values) >= 2 * (200 + 2 * GUARD_SLOTS) and sighting.since > 0
            )
        assert len(found._values) < 2 * 4 * 200
        start_us += 8 * len(values)


class OddDevice:
    """Answers each command under its own number, with nonsense."""

    HELLO = {"firmware": "0", "micropython": "1", "machine": "a with RP2040", "board": ""}  # noqa: RUF012
    SETUP = {"duty_steps": 250, "max_slots": 400, "capture_samples": 9000, "order": [0, 1, 2, 3]}  # noqa: RUF012

    def __init__(self, choices: Choices) -> None:
        self.choices, self.unread, self.reads = choices, b"", 0

    @property
    def in_waiting(self) -> int:
        return len(self.unread)

    def open(self) -> None: ...
    def close(self) -> None: ...

    def read(self, size: int) -> bytes:
        self.reads += 1
        assert self.reads < 200_000, "the host does not give up"
        data, self.unread = self.unread[:size], self.unread[size:]
        return data

    def write(self, data: bytes) -> int:
        choices, command = self.choices, framing.decode_command(data)
        fields = self.HELLO | self.SETUP | {"ready": False, "short_writes": 0, "config": 1}
        fields |= {"update_us": 0, "conversion_us": 2, "period_step_us": 2}
        payload = choices.odd_json(fields, ["error", "text"])
        kind = choices.one_of([messages.DONE] * 5 + [messages.DATA, messages.ERROR, 131, 0])
        frame = reply_frame(kind, command[2] if command else 0, choices.below(9) // 8, payload)
        self.unread += choices.one_of([frame] * 5 + [choices.spoilt(frame), b">>> ", data])
        return len(data)


def host(data: bytes) -> None:
    """Whatever a device answers, the host goes on or fails with an error of its own."""
    with suppress(QuadlightError):
        board = Board("odd", OddDevice(Choices(data)), 0.2, Counter())
        board.connect()
        board.choose_wiring(load_bench(None).board, sends=True, receives=True)
        with_retries([board], lambda: board.upload(b"data"))


@contextmanager
def odd_commands_to(profile: str) -> Iterator[Callable[[Choices], None]]:
    """One board lives through every case, and must still carry a frame at the end."""
    bench = load_bench({"board": {"name": profile}, "impairments": {"all": False}})
    with Emulator(bench) as emulator:
        connection = Connection("emu", emulator.ports[0], 0.2, Counter())
        yield functools.partial(_send_odd_commands, connection, profile)
        with session_on(emulator.ports, ["emu"], bench) as session:
            with closing(session.frames(session.frame_format(scheme("qcm", 4)))) as frames:
                frame = next(frames)
            assert (receive(frame).detect("ml") == frame.sent_labels).all()


def _send_odd_commands(connection: Connection, profile: str, choices: Choices) -> None:
    leds, photodiodes = PINS[profile]
    usual: dict[int, dict[str, Any]] = {
        messages.SETUP: {"board": profile, "leds": leds, "photodiodes": photodiodes, "mux": []},
        messages.CONFIGURE: {"peak": 99, "blocks": 1, "scheme": "qcm", "order": 4},
        messages.BURST: {"period": 400 if profile == "esp32" else 16, "frames": 3},
    }
    if choices.below(2):
        del usual[messages.CONFIGURE], usual[messages.BURST]
        table = np.arange(4 * (4 + 3), dtype="<u2").tobytes()  # four labels, LOW, HIGH and MEAN
        with suppress(SerialFault):
            connection.request(messages.UPLOAD, b"\0\0" + table, _BUSY_S)
        usual[messages.TABLE] = {"rows": 4, "crc": binascii.crc32(table)}
        usual[messages.STREAM] = {"period": 400 if profile == "esp32" else 16}
        usual[messages.FEED] = {}
        usual[messages.LAMP] = {"duties": [1, 2, 3, 4]}
    rare = ["block", "rows", "crc", "pairs", "alphabet", "rotation_deg", "samples", "settle", "at"]
    rare += ["duties", "capture", "first", "tag", "idle", "source", "drop"]
    for kind in [*usual, choices.below(11), 14 + choices.below(242)]:
        payload = choices.odd_json(usual.get(kind, {}), [*rare, "raw"])
        payload = choices.garbage()[:170] if kind in (messages.UPLOAD, messages.FEED) else payload
        fits = profile != "esp32" or len(payload) <= 176
        try:
            report = connection.request(kind, payload, _BUSY_S).report
        except SerialFault as fault:
            assert not fits or fault.kind in ("reset", "stale", "late"), (kind, payload, fault)
        except QuadlightError:
            pass  # refused, which is an answer
        else:
            user = {messages.CONFIGURE: messages.BURST, messages.TABLE: messages.STREAM}.get(kind)
            if user in usual:
                usual[user] |= {"source": "prbs", "seed": 1, "config": report["config"]}
        is_dense = profile != "esp32" and choices.below(4) == 3
        spoilt = choices.spoilt(framing.encode_command(messages.STATUS, 7, b"", is_dense))
        garbage = choices.one_of([b"", choices.garbage(), spoilt])
        connection.write(garbage)
        if b"\x03" in garbage:  # Ctrl-C, by design
            greet(connection)
        # A busy ESP32 drops what its input ring cannot hold, so there the host must ask twice.
        # So it must if a dense line that lost characters takes them from the next.
        tries = range(2 if profile == "esp32" or is_dense else 1)
        assert any(_answers(connection) for _ in tries), garbage[:200]


def _answers(connection: Connection) -> bool:
    sequence = connection.send(messages.STATUS)
    frames = filter(None, connection.listen(_BUSY_S))
    return any((frame.sequence, frame.kind) == (sequence, messages.DONE) for frame in frames)


@contextmanager
def targets() -> Iterator[dict[str, Callable[[bytes], None]]]:
    with odd_commands_to("rp2040") as to_rp2040, odd_commands_to("esp32") as to_esp32:

        def firmware(data: bytes) -> None:
            """Each command is answered, and so is the next valid one after any garbage."""
            choices = Choices(data)
            choices.one_of([to_rp2040, to_rp2040, to_esp32])(choices)

        yield {
            each.__name__: each
            for each in (reply_parser, command_parser, pieces, finder, host, firmware)
        }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=20_000, help="shared among the targets")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--target", choices=TARGETS)
    parser.add_argument("--atheris", action="store_true")
    options = parser.parse_args()
    with targets() as every:
        chosen = [every[options.target]] if options.target else list(every.values())
        if options.atheris:
            _run_atheris(chosen, options.cases, options.seed)
        dice = random.Random(options.seed)
        for target in chosen:
            for _ in range(options.cases // len(chosen)):
                data = dice.randbytes(dice.randrange(800))
                faulthandler.dump_traceback_later(HANG_S, exit=True)
                try:
                    target(data)
                except BaseException:
                    print(f"FAILED: {target.__name__} on {data.hex()}")
                    raise
            print(f"{target.__name__}: {options.cases // len(chosen):,} cases")
    faulthandler.cancel_dump_traceback_later()
    print("Passed")
    return 0


def _run_atheris(chosen: list[Callable[[bytes], None]], cases: int, seed: int) -> None:
    """Does not return. Coverage is of the host's side and of the framing that both ends share."""
    atheris = __import__("atheris")
    for module in list(sys.modules.values()):
        if module.__name__.startswith(("quadlight._boards.link.", "quadlight_shared.framing")):
            classes = [each for each in vars(module).values() if isinstance(each, type)]
            for member in (each for owner in (module, *classes) for each in vars(owner).values()):
                if hasattr(member, "__code__") and member.__module__ == module.__name__:
                    atheris.instrument_func(member)
    flags = [f"-runs={cases}", f"-seed={seed}", f"-timeout={HANG_S}", "-max_len=800"]
    flags += ["-len_control=0", "-rss_limit_mb=1000"]
    atheris.Setup([sys.argv[0], *flags], lambda data: chosen[sum(data[:1]) % len(chosen)](data[1:]))
    atheris.Fuzz()


if __name__ == "__main__":
    sys.exit(main())
