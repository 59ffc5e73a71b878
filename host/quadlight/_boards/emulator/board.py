"""An emulated board: the firmware in a thread that runs only while the host waits for it."""

import math
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from quadlight_shared.messages import START_LINE

from .chip import Chip, ChipFault, Clock
from .flash_memory import FlashMemory
from .hot_loops import HotLoops
from .interpreter import Interpreter

_MACHINES = {
    "rp2040": "Emulated Raspberry Pi Pico with RP2040",
    "rp2350": "Emulated Raspberry Pi Pico2 with RP2350",
    "esp32": "Emulated generic ESP32 module with ESP32",
    "esp32s3": "Emulated generic ESP32S3 module with ESP32S3",
}
_PICO_W = "Emulated Raspberry Pi Pico W with RP2040"
# The heap that is free when the firmware makes its arrays.
_HEAP_BYTES = {"rp2040": 215_000, "rp2350": 430_000, "esp32": 70_000, "esp32s3": 110_000}
# Users measured 7 Mbit/s on a Pico and 585 KiB/s on a Pico 2 (MicroPython's issues 7479 and 17960).
_PORT_BYTES_PER_S = {"rp2040": 800_000, "rp2350": 600_000, "esp32": 11_520, "esp32s3": 11_520}
_PICO_W_HEAP_BYTES = 150_000
_ESP32_TIMER_INITS = 255  # MicroPython's issue 19162
_ESP32_RING_BYTES = 259
_ESP32_BOOT_TEXT = b"\x00\xfc\r\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
_ESP32_TICK_S = 0.01  # a UART's byte does not wake the interpreter, which sleeps in whole ticks
_WRITE_TIMEOUT_US = 500_000
_USB_FIFO_BYTES, _UART_FIFO_BYTES = 256, 128
_HOST_BUFFER_BYTES = 4096  # what the computer takes while no program reads
# The processor's time on the chip emulator.
_READ_LINE_BYTE_US, _READ_BYTE_US = 8.7, 7.9
_WRITE_BYTE_US, _WRITE_CALL_US, _POLL_US = 0.2, 45, 100
_LEAD_S = 0.004  # a transmitter runs ahead of its receiver, to spare changes of thread
_CTRL_B, _CTRL_C, _CTRL_D = b"\x02", b"\x03", b"\x04"


class _Reset(BaseException):
    pass


class _PowerOff(BaseException):
    pass


class EmulatedBoard:
    """`receive` hands it bytes and returns once it has dealt with them; `output` has what it wrote.

    A board that works by itself, on a stream or a lamp, does so only within `run_until`.
    """

    def __init__(
        self,
        make_chip: Callable[[], Chip],
        clock: Clock,
        files: Mapping[str, Path],
        serial_bytes_per_s: float | None,
        autostart: bool,
    ) -> None:
        self._make_chip = make_chip
        self._files = files
        self._autostart = autostart
        self.clock = clock
        self.chip = make_chip()
        self.is_esp32 = self.chip.wiring.chip.startswith("esp32")
        self._us_per_byte = 1e6 / (serial_bytes_per_s or _PORT_BYTES_PER_S[self.chip.wiring.chip])
        self.output = bytearray()
        self.output_at_s = 0.0
        self.is_read = True  # whether a program on the computer reads the port
        self.is_powered = True
        self.flash = FlashMemory(files, clock.spend_us)
        # Each of these strikes once, after so many more bytes of output.
        self.stall_after_bytes: int | None = None
        self.reset_after_bytes: int | None = None
        self.interrupt_after_bytes: int | None = None
        self._input = bytearray()
        self._is_within_line = False
        self._until_s = self._shone_s = 0.0
        self._wakes_s = math.inf
        self.timer_inits = 0
        self._alarm: tuple[float, float, Callable[[Any], None]] | None = None
        self._booting = False
        self._pending: type[BaseException] | None = None
        self._crash: BaseException | None = None
        self._turn = threading.Condition()
        self._boards_turn = True
        self._alive = True
        threading.Thread(target=self._live, daemon=True, name="emulated board").start()
        self._wait_for_board()

    # The host's side

    @property
    def is_active(self) -> bool:
        """Whether the board will do something even if the host writes nothing."""
        return self._wakes_s < math.inf

    def run_until(self, time_s: float) -> None:
        """Let an active board run until it next looks at its port at or after `time_s`."""
        self._until_s = max(self._until_s, time_s)
        if self._wakes_s <= time_s:
            self._resume()

    def shine_until(self, time_s: float) -> None:
        """Make sure that the scene has this board's light up to `time_s`."""
        if time_s > self.clock.now_s and self.is_active:
            self.run_until(time_s + _LEAD_S)
            if self.is_active:
                self.clock.now_s = max(self.clock.now_s, time_s + _LEAD_S)
        if time_s > self._shone_s:
            self.chip.catch_up()
            self._shone_s = self.clock.now_s

    def receive(self, data: bytes, arrival_s: float) -> None:
        if self.is_esp32:
            arrival_s += len(data) * self._us_per_byte * 1e-6
            if self.clock.now_s < arrival_s:
                arrival_s = math.ceil(arrival_s / _ESP32_TICK_S) * _ESP32_TICK_S
        self.run_until(arrival_s)
        self.clock.now_s = max(self.clock.now_s, arrival_s)
        if self._booting:  # an ESP32 hears nothing until MicroPython is up
            self._booting = False
            return
        for index, piece in enumerate(data.split(_CTRL_C)):
            if index:
                self._input.clear()
                self._resume(KeyboardInterrupt)
            # A read that waits for its line's end has already taken its start from the ring.
            taken = len(self._input) * self._is_within_line
            self._input += piece
            if self.is_esp32:
                del self._input[taken + _ESP32_RING_BYTES :]
            self._resume()

    def reset(self) -> None:
        self._resume(_Reset)

    def set_power(self, is_on: bool) -> None:
        """Pull the cable, or plug it in again. The files stay."""
        self.is_powered = is_on
        self.reset()

    def cut_power_at_change(self, changes: int) -> None:
        """Reset the board in place of a change to its files, after so many more."""
        left = iter(range(changes))

        def before_change() -> None:
            if next(left, None) is None:
                self.flash.before_change = lambda: None
                raise _Reset

        self.flash.before_change = before_change

    def power_off(self) -> None:
        self._crash = None
        self._resume(_PowerOff)

    def _resume(self, event: type[BaseException] | None = None) -> None:
        self._wait_for_board()  # the host may have been interrupted while it last waited
        with self._turn:
            self._pending, self._boards_turn = event, self._alive
            self._turn.notify_all()
        self._wait_for_board()

    def _wait_for_board(self) -> None:
        with self._turn:
            self._turn.wait_for(lambda: not self._boards_turn)
        if self._crash:
            raise RuntimeError(f"the emulated board crashed: {self._crash!r}") from self._crash

    # The board's side

    def _wait_for_host(self, wakes_s: float = math.inf) -> None:
        self._wakes_s = wakes_s
        with self._turn:
            self._boards_turn = False
            self._turn.notify_all()
            self._turn.wait_for(lambda: self._boards_turn)
        if self._pending:
            raise self._pending

    def _live(self) -> None:
        try:
            while True:
                try:
                    while not self.is_powered:
                        self._wait_for_host()
                    self._boot()
                except _Reset:
                    self.chip.catch_up()
                    self._alarm, self.timer_inits = None, 0
                    self.chip = self._make_chip()
                    self._input.clear()
                    self._autostart = True
                    self._booting = self.is_esp32
                    self.output += _ESP32_BOOT_TEXT * self.is_esp32
        except _PowerOff:
            pass
        except BaseException as error:
            self._crash = error
        with self._turn:
            self._alive = self._boards_turn = False
            self._wakes_s = math.inf
            self._turn.notify_all()

    def _boot(self) -> None:
        wiring = self.chip.wiring
        is_pico_w = wiring.board.startswith("pico-w")
        system = SimpleNamespace(
            implementation=SimpleNamespace(
                version=(1, 24, 1), _machine=_PICO_W if is_pico_w else _MACHINES[wiring.chip]
            ),
            stdin=SimpleNamespace(
                buffer=SimpleNamespace(readline=self._read_line, readinto=self._read_into)
            ),
            stdout=SimpleNamespace(buffer=SimpleNamespace(write=self._write)),
        )
        loops = HotLoops(self.chip)
        modules = self._port_modules() | loops.modules() | self.flash.modules() | {"sys": system}
        heap_bytes = _PICO_W_HEAP_BYTES if is_pico_w else _HEAP_BYTES[wiring.chip]
        interpreter = Interpreter(self._files, modules, self._print, heap_bytes, loops.on_load)
        if self._autostart:
            self._run(interpreter.run_main)
        self._autostart = True
        self._serve_prompt(interpreter)

    def _port_modules(self) -> dict[str, Any]:
        """The modules that need the chip, the clock or the serial port."""
        board = self

        class Timer:
            PERIODIC = 1

            def __init__(self, number: int) -> None:
                if number not in (range(4) if board.is_esp32 else [-1]):
                    raise ValueError("Timer doesn't exist")

            def init(self, *, mode: int, period: int, callback: Callable[[Any], None]) -> None:
                if mode != Timer.PERIODIC:
                    raise ChipFault("only a periodic timer is modelled")
                board.timer_inits += 1
                if board.is_esp32 and board.timer_inits >= _ESP32_TIMER_INITS:
                    raise ChipFault("the timer group's count has wrapped, which stops the clock")
                board._alarm = (board.clock.now_s, period / 1e3, callback)

            def deinit(self) -> None:
                board._alarm = None

        modules = self.chip.modules()
        modules["machine"].Timer = Timer
        port = SimpleNamespace(register=lambda *_: None, ipoll=self._poll)
        select = SimpleNamespace(poll=lambda: port, POLLIN=1)
        return modules | {"time": self.clock.time_module(), "select": select}

    def _run(self, program: Callable[[], None]) -> None:
        try:
            program()
        except (Exception, KeyboardInterrupt) as error:
            self._print(f"Traceback (most recent call last):\r\n{type(error).__name__}: {error}")

    def _serve_prompt(self, interpreter: Interpreter) -> None:
        """A REPL that knows one line. A port on loopback must not run whatever it is sent."""
        line = b""
        self._write(b">>> ")
        while True:
            try:
                key = self._read_line(1)
            except KeyboardInterrupt:
                key = _CTRL_C
            if key == _CTRL_D and not line:
                return self._print("MPY: soft reboot")
            if key in (b"\r", _CTRL_B, _CTRL_C):
                self._print()
                if key == b"\r" and line == START_LINE.encode():
                    self._run(lambda: interpreter.load("quadlight_firmware.app").run())
                line = b""
                self._write(b">>> ")
            elif b" " <= key <= b"~":
                line = (line + key)[-200:]
                self._write(key)

    def _poll(self, timeout_ms: int) -> bytes:
        """Something to iterate over, with an item if there is input."""
        self.clock.spend_us(_POLL_US)
        self._sleep_until(self.clock.now_s + timeout_ms / 1e3, lambda: bool(self._input))
        return bytes(self._input[:1])

    def _sleep_until(self, time_s: float, has_input: Callable[[], bool]) -> None:
        while not has_input() and time_s > self._until_s:
            self._wait_for_host(time_s)
        if not has_input():
            self.clock.now_s = max(self.clock.now_s, time_s)

    def _read_line(self, limit: int) -> bytes:
        def end() -> int:
            return self._input.find(b"\n", 0, limit) + 1 or limit * (len(self._input) >= limit)

        return self._read(end, limit, _READ_LINE_BYTE_US)

    def _read_exactly(self, count: int) -> bytes:
        return self._read(lambda: count * (len(self._input) >= count), count, _READ_BYTE_US)

    def _read_into(self, buffer: memoryview) -> int:
        buffer[:] = self._read_exactly(len(buffer))
        return len(buffer)

    def _read(self, end: Callable[[], int], limit: int, byte_us: float) -> bytes:
        """`end` gives the length of what can be returned, or 0 while the call must wait."""
        while not end():
            self._is_within_line = True
            # The timer matters only within a line. Elsewhere it would keep an idle board running.
            if self._alarm is None or limit == 1:
                self._sleep_until(math.inf, lambda: end() > 0)
                continue
            began_s, period_s, callback = self._alarm
            ticks = (self.clock.now_s + 1e-6 - began_s) // period_s + 1
            self._sleep_until(began_s + ticks * period_s, lambda: end() > 0)
            if not end():
                with suppress(KeyboardInterrupt):  # as MicroPython's scheduler does
                    callback(None)
        self._is_within_line = False
        line = bytes(self._input[: end()])
        del self._input[: len(line)]
        self.clock.spend_us(len(line) * byte_us)
        return line

    def _print(self, *words: object) -> None:
        self._write(" ".join(map(str, words)).encode() + b"\r\n")

    def _strikes(self, name: str, length: int) -> int | None:
        """How far into the next `length` bytes the named event falls, if it does."""
        left = getattr(self, name)
        if left is None:
            return None
        setattr(self, name, left - length if left >= length else None)
        return left if left < length else None

    def _write(self, buffer: Any, start: int = 0, length: int | None = None) -> int:
        data = bytes(buffer)[start:][:length]
        if self._strikes("reset_after_bytes", len(data)) is not None:
            raise _Reset
        if self._strikes("interrupt_after_bytes", len(data)) is not None:
            raise KeyboardInterrupt
        if (accepted := self._strikes("stall_after_bytes", len(data))) is not None:
            data = data[:accepted]
            self.clock.spend_us(_WRITE_TIMEOUT_US)
        elif not self.is_read and len(self.output) + len(data) > _HOST_BUFFER_BYTES:
            room = max(_HOST_BUFFER_BYTES - len(self.output), 0)
            if self.is_esp32:  # a UART has no flow control
                self.output += data[:room]
                self.clock.spend_us(len(data) * self._us_per_byte)
                return len(data)
            data = data[:room]
            self.clock.spend_us(_WRITE_TIMEOUT_US)
        self.output += data
        # The call returns once the last bytes are in the FIFO, which drains while the board works.
        byte_s = self._us_per_byte * 1e-6
        self.clock.spend_us(_WRITE_CALL_US)
        self.output_at_s = max(self.output_at_s, self.clock.now_s) + len(data) * byte_s
        self.clock.spend_us(len(data) * _WRITE_BYTE_US)
        fifo_bytes = _UART_FIFO_BYTES if self.is_esp32 else _USB_FIFO_BYTES
        self.clock.now_s = max(self.clock.now_s, self.output_at_s - fifo_bytes * byte_s)
        return len(data)
