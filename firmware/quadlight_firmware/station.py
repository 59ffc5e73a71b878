"""What each command does."""

import gc
import json
import os
import sys
import time

from quadlight_shared import VERSION, boards, lamp, messages
from quadlight_shared.stream import LOW, TABLE_ROWS

from . import light
from .buffers import Buffers
from .engine import Engine
from .replies import Refusal, Replies, whole

# The code of dark bursts and of the beacon is imported when it is needed, to spare the heap.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from .streams import Stream
    from .transmitter import Transmitter

_MOST_PROBE_BYTES = 1 << 18


def _flashed_board() -> str:
    """The profile that `quadlight flash` was given, if any."""
    try:
        with open(messages.SETTINGS_FILE) as file:
            return str(json.load(file)["board"])
    except (OSError, ValueError, KeyError, TypeError):
        return ""


class Station:
    """The board's state between commands. It touches no pin before SETUP, or a stored beacon."""

    def __init__(
        self, machine: str, engine_type: type[Engine], stream_type: "type[Stream]", buffers: Buffers
    ) -> None:
        self._machine = machine
        self._engine_type, self._stream_type = engine_type, stream_type
        self._buffers = buffers
        self._wiring: tuple = ()
        # CONFIGURE and TABLE fill one table: the first leaves a transmitter, the second its bits.
        self._transmitter: Transmitter | None = None
        self._table_bits = 0
        self._configured_by = -1
        self._last_burst: dict = {}
        self._last_stream = {"fed": 0, "room": 0, "number": 0, "skipped": 0, "overruns": 0}
        self.engine: Engine | None = None
        self.stream: Stream | None = None
        self.is_beacon = False
        self.heard = time.ticks_us()
        self.short_writes = 0

    def handle(self, kind: int, payload: memoryview, replies: Replies) -> None:
        if kind == messages.FEED:
            return replies.done(self._feed(payload))
        if kind != messages.STATUS and not (self.is_beacon and kind == messages.HELLO):
            self.end_stream()
        if kind == messages.UPLOAD:
            return replies.done(self._upload(payload))
        if kind == messages.STORE:
            from .beacon import store

            return replies.done(store(payload))
        request = json.loads(bytes(payload)) if payload else {}
        if not isinstance(request, dict):
            raise ValueError("a command's payload must be a JSON object")
        if kind == messages.BURST:
            return self._burst(request, replies)
        if kind == messages.HELLO:
            report = self._hello()
        elif kind == messages.STATUS:
            report = {"ticks": time.ticks_us(), "burst": self._last_burst}
        elif kind == messages.SETUP:
            report = self.set_up(request).abilities()
        elif kind == messages.CONFIGURE:
            report = self._configure(request, replies)
        elif kind == messages.TABLE:
            report = self.set_table(request, replies.sequence)
            self._send_rows(0, 1 << self._table_bits, replies)
            self._send_rows(LOW, TABLE_ROWS, replies)
        elif kind == messages.LAMP:
            report = self._lamp(request)
        elif kind == messages.STREAM:
            report = self.start_stream(self.make_stream(request, replies.sequence, 0))
        elif kind == messages.BEACON:
            report = self.beacon(request)
        elif kind == messages.PROBE:
            report = self._probe(request, replies)
        else:
            raise ValueError(f"unknown command {kind}")
        return replies.done(report)

    def beacon(self, request: dict) -> dict:
        """With no keys this starts the stored beacon, if there is one."""
        if request or messages.BEACON_FILE in os.listdir():
            from .beacon import command

            command(self, request)
        return {"running": self.is_beacon}

    def work(self) -> int:
        """Do what is due between commands. Returns the microseconds until more is, or -1."""
        if not (self.stream or (self.engine and self.engine.is_lit)):
            return -1
        left_us = lamp.SILENCE_US
        if not self.is_beacon:
            left_us -= time.ticks_diff(time.ticks_us(), self.heard)
        if left_us <= 0:
            self.darken()
            return -1
        return min(self.stream.work(), left_us) if self.stream else left_us

    def end_stream(self) -> None:
        """The lamp holds its mean."""
        stream, self.stream, self.is_beacon = self.stream, None, False
        if stream:
            stream.finish()
            stream.engine.hold(stream.engine.held)
            self._last_stream = stream.report()
            self.short_writes += stream.outbox.short_writes if stream.outbox else 0

    def darken(self) -> None:
        self.end_stream()
        if self.engine:
            light.fade_out(self.engine)

    def close(self) -> None:
        engine = self.engine
        self.engine = self.stream = None
        if engine:
            engine.close()

    def _hello(self) -> dict:
        gc.collect()
        return {
            "firmware": VERSION,
            "micropython": ".".join(str(part) for part in sys.implementation.version[:3]),
            "machine": self._machine,
            "board": _flashed_board(),
            "free_bytes": gc.mem_free(),
            "ready": self.engine is not None,
            "short_writes": self.short_writes,
            "stream": messages.STREAM_VERSION,
            "beacon": self.is_beacon,
        }

    def set_up(self, request: dict) -> Engine:
        board, chip = request["board"], boards.chip_of(self._machine)
        if board not in boards.PROFILES or boards.PROFILES[board].chip != chip:
            raise ValueError(f"the profile {board} does not fit {self._machine}")
        leds = request.get("leds", [])
        photodiodes, mux = request.get("photodiodes", []), request.get("mux", [])
        boards.check_wiring(board, leds, photodiodes, mux)
        if request.get("loopback"):
            if leds or mux or chip not in boards.RP2_CHIPS:
                raise ValueError("a loop-back needs an RP2 chip, and no leds or mux")
            leds = photodiodes
        self._transmitter, self._table_bits = None, 0
        if self.engine and self._wiring == (leds, photodiodes, mux):
            return self.engine
        self.darken()
        self.close()
        self._wiring = (leds, photodiodes, mux)
        engine = self.engine = self._engine_type(chip, leds, photodiodes, mux, self._buffers)
        try:
            engine.open()
        except Exception:
            self.close()
            raise
        return engine

    def _ready_engine(self, needs_leds: bool = False) -> Engine:
        if self.engine is None:
            raise Refusal(messages.NOT_READY, "SETUP comes first")
        if needs_leds and not self.engine.places:
            raise ValueError("SETUP named no LEDs")
        return self.engine

    def _upload(self, payload: memoryview) -> dict:
        data = self._buffers.data
        offset = int.from_bytes(payload[:2], "little")
        end = offset + len(payload) - 2
        if not offset <= end <= len(data):
            raise ValueError(f"an upload must lie within {len(data)} bytes")
        data[offset:end] = payload[2:]
        return {}

    def _new_table(self, config: int) -> Engine:
        engine = self._ready_engine(needs_leds=True)
        self._transmitter, self._table_bits, self._configured_by = None, 0, config
        gc.collect()
        return engine

    def _send_rows(self, first: int, end: int, replies: Replies) -> None:
        """In parts, since a full heap may have no gap for a copy of the whole table."""
        table = memoryview(self._buffers.table)
        for row in range(first, end, 64):
            replies.send(messages.DATA, bytes(table[4 * row : 4 * min(row + 64, end)]))

    def _configure(self, request: dict, replies: Replies) -> dict:
        engine = self._new_table(replies.sequence)
        from .transmitter import Transmitter

        self._transmitter = transmitter = Transmitter(engine, request)
        self._send_rows(0, transmitter.rows, replies)
        return {"config": replies.sequence}

    def set_table(self, request: dict, config: int) -> dict:
        self._table_bits = light.load_table(self._new_table(config), request)
        return {"config": config}

    def _check_config(self, request: dict, is_of_its_kind: object) -> None:
        if not is_of_its_kind or request["config"] != self._configured_by:
            raise Refusal(messages.OUT_OF_STEP, "another table is in force")

    def _burst(self, request: dict, replies: Replies) -> None:
        engine, slots = self._ready_engine(), 0
        from .bursts import play_burst

        if "source" in request:
            self._check_config(request, self._transmitter)
            slots = self._transmitter.load(request) if self._transmitter else 0
        light.fade_out(engine)
        self._last_burst = {"sequence": replies.sequence}
        play_burst(engine, request, slots, replies, self._last_burst)

    def _lamp(self, request: dict) -> dict:
        engine = self._ready_engine()
        if "duties" in request:
            duties, leds = request["duties"], len(engine.places)
            if len(duties) < leds:
                raise ValueError(f"duties needs a value for each of {leds} LEDs")
            duties = [whole({"a duty": duty}, "a duty", 0, engine.duty_steps) for duty in duties]
            if any(duties[:leds]):
                light.ramp(engine, duties[:leds])
            else:
                light.fade_out(engine)
        return self._last_stream

    def make_stream(self, request: dict, sequence: int, stored_bytes: int) -> "Stream":
        engine, bits = self._ready_engine(), 0
        if "source" in request:
            bits = self._table_bits
            self._check_config(request, bits)
        gc.collect()
        return self._stream_type(engine, request, sequence, bits, stored_bytes)

    def start_stream(self, stream: "Stream") -> dict:
        if stream.maker:
            light.ramp(stream.engine, light.mean_duties(stream.engine))
        gc.collect()
        self.stream, free_bytes = stream, gc.mem_free()
        try:
            stream.start()
        except Exception:
            self.end_stream()
            raise
        report = stream.report()
        report["start"], report["periods"] = stream.started, stream.timing.frames
        report["run_periods"], report["free_bytes"] = stream.run_periods(), free_bytes
        report["frame_bytes"] = stream.maker.frame_bytes if stream.maker else 0
        report["dense_bytes"] = self._buffers.dense_bytes
        return report

    def _feed(self, payload: memoryview) -> dict:
        stream = self.stream
        if stream and stream.maker and len(payload) > 4:
            stream.maker.feed(int.from_bytes(payload[:4], "little"), payload[4:])
        report: dict = stream.report() if stream else dict(self._last_stream)
        report["running"] = stream is not None
        return report

    def _probe(self, request: dict, replies: Replies) -> dict:
        total, block = whole(request, "bytes", 0, _MOST_PROBE_BYTES), self._buffers.packet
        began = time.ticks_us()
        for sent in range(0, total, len(block)):
            replies.send(messages.DATA, block[: total - sent])
        return {"us": time.ticks_diff(time.ticks_us(), began)}
