"""One board's running stream: reading its samples, feeding its queue and keeping it alive."""

import math
from collections import Counter
from typing import Any

from quadlight._maths.chips import CHIPS
from quadlight._maths.frames.capture import Sampling
from quadlight._maths.frames.pieces import Block, Joiner
from quadlight_shared import framing, messages

from .board import Board
from .connection import SerialFault
from .repl import PROMPT
from .reply_parser import Packet
from .serial_port import READ_TIMEOUT_S

_KEEP_ALIVE_S = 0.5
_POSITION_BYTES = 4
_POSITIONS = 1 << 32
_BARREN_TIMEOUTS = 4
_RECENT_COMMANDS = 1 << 16
_START_FIELDS = dict.fromkeys(("start", "periods", "frame_bytes", "room", "dense_bytes"), int)
_FEED_FIELDS: dict[str, type] = {"fed": int, "room": int, "overruns": int, "running": bool}


def sampling_fields(sampling: Sampling) -> dict[str, Any]:
    fields = {"period": sampling.period_us, "samples": sampling.samples}
    return fields | {"settle": sampling.settle_us, "raw": int(sampling.raw)}


class BoardStream:
    """A spoilt message costs its frame and a count. A SerialFault means that the stream is over.

    Commands are not waited for, since their answers come behind the samples. `now_s` is the
    time as the port shows it, which on an emulator is not the host's.
    """

    def __init__(
        self, board: Board, fields: dict[str, Any], sampling: Sampling, frame_s: float
    ) -> None:
        self._connection = connection = board.connection
        board.is_followed = True
        board.is_lit |= "source" in fields
        report = connection.request(messages.STREAM, fields, frame_s + board.ramp_s).report
        connection.check_fields(report, _START_FIELDS)
        self._sequence, self._frame_s = connection.sequence, frame_s
        self.periods, self.frame_bytes = report["periods"], report["frame_bytes"]
        self._joiner = Joiner(sampling, self.periods, fields.get("drop", 0))
        self._ticks = report["start"]
        self._number: int | None = None
        self._had_gap = False
        self._faults: Counter[str] = connection.faults
        # An ESP32's input ring holds one command, and it hears none while it plays a frame.
        self._most_unanswered = 1 if board.is_polled else 2
        self._patience_s = 3 * frame_s if board.is_polled else 0.0
        plain_bytes = CHIPS[board.wiring.chip].command_payload_bytes
        dense_bytes = min(report["dense_bytes"] - framing.ENVELOPE_BYTES, framing.MAX_DENSE_PAYLOAD)
        self._is_dense = dense_bytes > plain_bytes
        self._chunk_bytes = max(dense_bytes, plain_bytes) - _POSITION_BYTES
        self._unanswered: dict[int, int] = {}  # each FEED's sequence, and where its bytes end
        self._queue = bytearray()  # from position `_fed` on
        self._fed = self._sent = self._overruns = 0
        self.asked = self.answered = self._sequence  # the sequence numbers of the latest FEEDs
        self._limit = self._capacity = report["room"]
        self.now_s = self._asked_s = self._heard_s = self._sampled_s = self._ticked_s = 0.0
        self._read_at_s = connection.now_s

    @property
    def unfed_bytes(self) -> int:
        return len(self._queue)

    @property
    def backlog_bytes(self) -> int:
        """Offered, and not yet known to be in a frame."""
        return len(self._queue) + self._capacity - (self._limit - self._fed)

    def offer(self, payload: bytes) -> None:
        self._queue += payload.ljust(self.frame_bytes, b"\0")

    def read(self) -> list[Block]:
        """Read once, and give the frames that this completes."""
        packets, is_short = self._connection.read()
        before_s, self._read_at_s = self._read_at_s, self._connection.now_s
        # A pause of the host's own is no silence of the board's.
        waited_s = max(min(self._read_at_s - before_s, _KEEP_ALIVE_S), READ_TIMEOUT_S * is_short)
        self.now_s += waited_s / self._connection.slowness
        blocks = [block for packet in packets if (block := self._take(packet))]
        if self._joiner.ticks is not None and self._joiner.ticks != self._ticks:
            passed_s = (self._joiner.ticks - self._ticks) % messages.TICKS_PERIOD_US * 1e-6
            # An emulator behind a socket can run faster than the host's clock.
            self._ticked_s = self.now_s = self._heard_s = max(self.now_s, self._ticked_s + passed_s)
            self._ticks = self._joiner.ticks
        for block in blocks:
            has_gap = self._number not in (None, block.number - 1)
            if has_gap and not (self._had_gap or self._unanswered):
                self._asked_s = -math.inf  # ask at once whether the ADC overran
            self._number, self._had_gap, self._sampled_s = block.number, has_gap, self.now_s
        return blocks

    def follow(self, now_s: float) -> None:
        """For a board that only transmits: take what it has answered, by the other's time."""
        self.now_s = now_s
        while self._connection.has_input():
            for packet in self._connection.read()[0]:
                self._take(packet)

    def _take(self, packet: Packet) -> Block | None:
        connection = self._connection
        if spoilage := connection.parser.take_spoilage():
            self._faults[spoilage] += 1
        if packet.sequence == self._sequence and packet.kind == messages.SAMPLES:
            block, fault = self._joiner.add(packet.payload)
            if fault:
                self._faults[fault] += 1
            else:
                self._heard_s = self.now_s
            return block
        if packet.kind == messages.DAMAGED:
            self._faults["damaged"] += 1
            self._send_again()
        elif packet.sequence == self._sequence and packet.kind == messages.ERROR:
            connection.report_of(packet)
        elif self._sequence_is_ours(packet.sequence) and packet.kind != messages.SAMPLES:
            self._take_answer(packet.sequence, connection.report_of(packet))
        elif (
            packet.kind == messages.DONE
            and 0 <= self._sequence - packet.sequence < _RECENT_COMMANDS
        ):
            # The board may have carried out an old command again, and now send something else.
            raise SerialFault("stale", connection)
        else:
            self._faults["stale"] += 1
        return None

    def _sequence_is_ours(self, sequence: int) -> bool:
        return self._sequence < sequence <= self._connection.sequence

    def _take_answer(self, sequence: int, report: dict[str, Any]) -> None:
        self._connection.check_fields(report, _FEED_FIELDS)
        if not report["running"]:
            raise SerialFault("late", self._connection)
        self._heard_s, self.answered = self.now_s, max(self.answered, sequence)
        if (overruns := report["overruns"]) > self._overruns:
            self._faults["overrun"] += overruns - self._overruns
            self._overruns = overruns
        taken = (report["fed"] - self._fed) % _POSITIONS
        if taken <= len(self._queue):  # else it is an old answer, repeated
            del self._queue[:taken]
            self._fed += taken
            self._sent = max(self._sent, self._fed)
            self._limit = max(self._limit, self._fed + report["room"])
        if (end := self._unanswered.get(sequence)) is not None:
            self._unanswered = {key: at for key, at in self._unanswered.items() if key > sequence}
            if end > self._fed:
                self._send_again()

    def _send_again(self) -> None:
        self._unanswered.clear()
        self._sent = self._fed

    def tend(self, expects_samples: bool, is_pressing: bool = False) -> None:
        """Feed the board what it has room for, or just ask after it. Raises if it is silent."""
        connection, now_s = self._connection, self.now_s
        longest_s = (
            max(connection.timeout_s / connection.slowness, 2 * _KEEP_ALIVE_S) + self._patience_s
        )
        if not expects_samples:
            self._sampled_s = now_s
        is_barren = now_s - self._sampled_s > _BARREN_TIMEOUTS * (longest_s + self._frame_s)
        if is_barren or now_s - self._heard_s > longest_s or PROMPT in connection.parser.text:
            raise SerialFault(connection.parser.spoilage or "dropped", connection)
        if self._unanswered and now_s - self._asked_s > _KEEP_ALIVE_S + self._patience_s:
            self._send_again()
        is_busy = is_pressing or self.backlog_bytes
        while len(self._unanswered) < self._most_unanswered:
            unsent = self._fed + len(self._queue) - self._sent
            size = min(unsent, self._chunk_bytes, self._limit - self._sent)
            pause_s = min(self._frame_s, _KEEP_ALIVE_S) if is_busy else _KEEP_ALIVE_S
            is_due = not self._unanswered and now_s - self._asked_s >= pause_s
            # Each command costs the board milliseconds, so none is short without need.
            if not (is_due or size >= min(max(unsent, 1), self._chunk_bytes)):
                break
            self._feed(size)

    def _feed(self, size: int) -> None:
        first = self._sent - self._fed
        position = (self._sent % _POSITIONS).to_bytes(_POSITION_BYTES, "little")
        self._asked_s = self.now_s
        try:
            payload = position + self._queue[first : first + size] if size else b""
            sequence = self._connection.send(messages.FEED, payload, self._is_dense and size > 0)
        except SerialFault as fault:
            if fault.kind != "short_write":
                raise
            self._faults[fault.kind] += 1
            sequence = self._connection.sequence
        self._sent, self.asked = self._sent + size, sequence
        self._unanswered[sequence] = self._sent
