"""One command and its reply at a time, over serial protocol 1 (docs/protocol.md)."""

import json
import secrets
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from quadlight._errors import LinkError
from quadlight_shared import dense, framing, messages

from .reply_parser import Packet, ReplyParser
from .serial_port import READ_TIMEOUT_S, Port, SerialPort

_ENVELOPE_BYTES = framing.REPLY_HEADER_BYTES + framing.CRC_BYTES
_MOST_STREAM_BACKLOG_BYTES = 1 << 15
_BANNER = b"quadlight firmware"
_FAULT_OF_ERROR = {
    messages.NOT_READY: "reset",
    messages.OUT_OF_STEP: "stale",
    messages.TOO_LATE: "late",
}


class SerialFault(Exception):
    """An exchange failed in a way that trying again may cure. `kind` is how it is counted."""

    def __init__(self, kind: str, connection: "Connection") -> None:
        super().__init__(kind)
        self.kind = kind
        self.connection = connection


class FaultCounts(Counter[str]):
    """Safe to read while the thread that drains a port counts a new kind."""

    def items(self) -> Any:
        return list(super().items())


@dataclass(frozen=True)
class Reply:
    data: bytes
    report: dict[str, Any]


class Connection:
    """Numbers the commands, so that no reply can be taken for another's.

    `faults` counts those that needed no retry; the others are raised as a SerialFault.
    """

    def __init__(self, name: str, port: Port, timeout_s: float, faults: Counter[str]) -> None:
        self.name = name
        self.port = port
        self.timeout_s = timeout_s
        self.parser = ReplyParser()
        self.serial_bytes = 0
        self.late_reply_seen = False
        self.faults = faults
        self.is_live = isinstance(port, SerialPort)  # else its time is virtual
        self.slowness = 1.0  # how much the timeout was lengthened for a chip emulator
        self.lock = threading.RLock()
        # A random start, so that replies to an earlier program are seen to be stale.
        # Always nine digits: a message's length is time on the line, which a seeded bench feels.
        self.sequence = 10**8 + secrets.randbelow(8 * 10**8)
        self._was_dense = False
        self._unanswered: deque[int] = deque(maxlen=32)
        self._bytes_heard: Counter[tuple[int, int]] = Counter()  # of each sequence and part

    @property
    def now_s(self) -> float:
        """An emulated port has a time of its own, which the host's load does not touch."""
        virtual_s = getattr(self.port, "now_s", None)
        return time.monotonic() if virtual_s is None else virtual_s

    def write(self, data: bytes) -> None:
        try:
            written = self.port.write(data)
        except OSError:
            raise SerialFault("unplugged", self) from None
        self.serial_bytes += written
        if written < len(data):
            raise SerialFault("short_write", self)

    def read(self) -> tuple[list[Packet], bool]:
        """The packets that one read completes, and whether it timed out."""
        wanted = self.parser.wanted_bytes
        try:
            data = self.port.read(wanted)
        except OSError:
            raise SerialFault("unplugged", self) from None
        self.serial_bytes += len(data)
        return self.parser.feed(data), len(data) < wanted

    def has_input(self) -> bool:
        try:
            return self.port.in_waiting > 0
        except OSError:
            raise SerialFault("unplugged", self) from None

    def listen(self, silence_s: float) -> Iterator[Packet | None]:
        """Frames, and None after each read, until no reply has made progress for `silence_s`.

        Only a part of a reply that is still due is progress, so no stream can keep this going.
        """
        waited_s = 0.0
        while waited_s < silence_s:
            before, began_s = self.serial_bytes, self.now_s
            frames, is_short = self.read()
            waited_s += max(self.now_s - began_s, READ_TIMEOUT_S * is_short, 1e-4)
            if (count := self.serial_bytes - before) and self._is_progress(frames, count):
                waited_s = 0.0
            yield from (frame for frame in frames if frame.kind != messages.SAMPLES)
            yield None

    def _is_progress(self, frames: list[Packet], new_bytes: int) -> bool:
        ended = [(each.kind, each.sequence, each.part, len(each.payload)) for each in frames]
        kind, sequence, part, length = self.parser.awaited or (ended[-1] if ended else (0, 0, 0, 0))
        if kind == messages.SAMPLES:  # the reply comes behind what a stream has already sent
            sequence, part, length = 0, 0, _MOST_STREAM_BACKLOG_BYTES
        elif sequence not in self._unanswered:
            return False
        self._bytes_heard[sequence, part] += new_bytes
        return self._bytes_heard[sequence, part] <= length + _ENVELOPE_BYTES

    def send(self, kind: int, payload: bytes = b"", is_dense: bool = False) -> int:
        """Write a command. Returns its sequence number."""
        self.sequence = self.sequence % framing.MAX_SEQUENCE + 1
        self._unanswered.append(self.sequence)
        # A board that lost part of a dense line still waits for so many characters.
        filler = b" " * dense.PIECE_CHARS if kind == messages.HELLO and self._was_dense else b""
        self._was_dense = is_dense or (self._was_dense and not filler)
        self.write(filler + framing.encode_command(kind, self.sequence, payload, is_dense))
        return self.sequence

    def request(self, kind: int, fields: dict[str, Any] | bytes, busy_s: float = 0.0) -> Reply:
        """Send a command and gather its reply. The board may be silent for `busy_s` first."""
        if isinstance(fields, dict):
            fields = json.dumps(fields, separators=(",", ":")).encode()
        with self.lock:
            return self._request(kind, fields, busy_s)

    def _request(self, kind: int, fields: bytes, busy_s: float) -> Reply:
        if (self.parser.awaited or (0,))[0] != messages.SAMPLES:
            self.parser.forget()
        self._bytes_heard.clear()
        sequence = self.send(kind, fields)
        parts: list[bytes] = []
        harmless = missing = ""
        for frame in self.listen(self.timeout_s + busy_s):
            if frame is None:
                continue
            if frame.kind == messages.DAMAGED:
                raise SerialFault("damaged", self)
            if frame.sequence != sequence:
                harmless = harmless or self.stray(frame)
            elif frame.part < len(parts):
                harmless = "repeated"
            elif missing or frame.part > len(parts):
                missing = missing or self.parser.spoilage or "dropped"
                if frame.kind != messages.DATA:  # wait for the end, so that the board is listening
                    break
            elif frame.kind == messages.DATA:
                parts.append(frame.payload)
            else:
                report = self.report_of(frame)
                if harmless or self._heard_stray_bytes():
                    self.faults[harmless or "stale"] += 1
                self._unanswered.clear()  # replies come in order, so no earlier one is due now
                return Reply(b"".join(parts), report)
        self.late_reply_seen = False
        raise SerialFault(missing or self.parser.spoilage or "dropped", self)

    def _heard_stray_bytes(self) -> bool:
        """Other than what a failed command or a reset left, which are counted as those."""
        is_explained = len(self._unanswered) > 1 or _BANNER in self.parser.text
        return bool(self.parser.spoilage) and not is_explained

    def stray(self, frame: Packet) -> str:
        """Note a frame that answers an earlier command. Returns the fault that it shows, if any."""
        if frame.sequence in self._unanswered:
            self.late_reply_seen |= frame.part == 0
            return ""
        return "repeated" if frame.sequence == self.sequence - 1 else "stale"

    def report_of(self, frame: Packet) -> dict[str, Any]:
        """The fields of a DONE frame. An ERROR frame is raised."""
        if frame.version != messages.PROTOCOL_VERSION:
            raise LinkError(
                f"the board on {self.name} speaks protocol {frame.version}, and this quadlight "
                f"speaks {messages.PROTOCOL_VERSION}. Run `quadlight flash --port {self.name}`."
            )
        try:
            report = json.loads(frame.payload)
        except (ValueError, RecursionError):
            report = None
        if not isinstance(report, dict):
            raise SerialFault("damaged", self)
        if frame.kind == messages.DONE:
            return report
        if fault := _FAULT_OF_ERROR.get(str(report.get("error"))):
            raise SerialFault(fault, self)
        raise LinkError(f"the board on {self.name} refused a command: {report.get('text')}")

    def check_fields(self, report: dict[str, Any], types: Mapping[str, type]) -> None:
        """Refuse a whole reply that lacks what the host needs of it."""
        for key, wanted in types.items():
            if not isinstance(report.get(key), wanted):
                raise LinkError(
                    f"the firmware on {self.name} does not match this quadlight: its reply has "
                    f"no proper {key!r}. Run `quadlight flash --port {self.name}`."
                )
