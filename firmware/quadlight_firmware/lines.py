"""Reading command lines, while the station goes on with its work."""

import select
import sys

from machine import Timer

from quadlight_shared import dense
from quadlight_shared.framing import MAX_LINE_BYTES, from_base64

from .buffers import BUFFERS, IS_RP2
from .fast_loops import decode_digits

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Callable  # noqa: UP035

_CHUNK_BYTES = 704  # takes 6 ms to read, which a stream can spare
_SKIPPED_IN_A_TURN = 16
_BLOCKED_S = 3


class Lines:
    """`work` does what is due, and returns the microseconds until more is, or -1.

    A host that dies in the middle of a line leaves a read blocked. Then `on_blocked` is called,
    and again each second, since a Ctrl-C within a timer's callback only cuts that call short.
    """

    def __init__(self, work: "Callable[[], int]", on_blocked: "Callable[[], None]") -> None:
        self._work, self._on_blocked = work, on_blocked
        self._port = select.poll()
        self._port.register(sys.stdin.buffer, select.POLLIN)
        self._timer = Timer(-1 if IS_RP2 else 0)
        self._is_ticking = self._is_working = False
        self._waited_s = -1  # -1 while no read could block with the lamp lit
        self._line, self._read_into = BUFFERS.line, sys.stdin.buffer.readinto

    def _tick(self, _timer: Timer) -> None:
        if self._waited_s >= 0:
            self._waited_s += 1
            if self._waited_s >= _BLOCKED_S:
                self._on_blocked()

    def _has_input(self, wait_ms: int) -> bool:
        for _ in self._port.ipoll(wait_ms):  # `poll` would leave a list as garbage
            return True
        return False

    def _wait_for_input(self) -> None:
        while True:
            spare_us = self._work()
            # An ESP32's timer runs on: from MicroPython 1.26, its 255th init stops the clock.
            if spare_us < 0 and IS_RP2:
                self.close()
            if spare_us < 0 or self._has_input((spare_us + 999) // 1000):
                self._is_working = spare_us >= 0
                return

    def read(self) -> bytes | memoryview | None:
        """The bytes that the next line with a `#` stands for, or None at the input's end.

        Ctrl-C takes effect only between calls. Were whole lines read while waiting, the call would
        first swallow the Ctrl-A that mpremote sends right behind it, and mpremote would not get in.
        """
        read_line, byte, skipped = sys.stdin.buffer.readline, b"", 0
        while byte != b"#":
            if not (skipped % _SKIPPED_IN_A_TURN and self._is_working and self._has_input(0)):
                self._wait_for_input()
            byte, skipped = read_line(1), skipped + 1
            if not byte:
                return None
        chunk, length = self._watched(read_line, dense.HEAD_CHARS), 0
        if 0 < (dense_bytes := dense.byte_count(chunk)) <= BUFFERS.dense_bytes:
            return self._read_dense(dense_bytes)
        while chunk:
            if b"#" in chunk:
                length, chunk = 0, chunk[chunk.rfind(b"#") + 1 :]
            self._line[length : length + len(chunk)] = chunk
            length += len(chunk)
            if chunk.endswith(b"\n") or length == MAX_LINE_BYTES:
                return from_base64(self._line[:length])
            if length > dense.HEAD_CHARS:
                self._wait_for_input()
            chunk = self._watched(read_line, min(_CHUNK_BYTES, MAX_LINE_BYTES - length))
        return None

    def _read_dense(self, length: int) -> bytes | memoryview:
        """By its length, which is quicker than looking for its end and leaves no garbage."""
        for start in range(0, length, dense.PIECE_BYTES):
            if start:
                self._wait_for_input()
            chars = dense.char_count(min(length - start, dense.PIECE_BYTES))
            piece = self._line[start : start + chars]
            self._watched(self._read_into, piece)
            if not decode_digits(piece, chars):
                return b""
        return self._line[:length]

    def _watched(self, read: "Callable[[Any], Any]", argument: "Any") -> "Any":
        """A read that may block."""
        if self._is_working and not self._is_ticking:
            self._start_ticking()
        self._waited_s = 0 if self._is_working else -1
        result = read(argument)
        self._waited_s = -1
        return result

    def _start_ticking(self) -> None:
        self._is_ticking = True
        self._timer.init(mode=Timer.PERIODIC, period=1000, callback=self._tick)

    def close(self) -> None:
        if self._is_ticking:
            self._is_ticking = False
            self._timer.deinit()
