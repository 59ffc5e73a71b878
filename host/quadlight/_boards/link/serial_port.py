"""Real serial ports and pyserial URLs."""

import errno
import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Protocol
from urllib.parse import urlsplit

import serial
from serial.tools.list_ports import comports

from quadlight._errors import InputError, LinkError

READ_TIMEOUT_S = 0.05
_BAUD = 115_200
_INPUT_BUFFER_BYTES = 1 << 20
_OUTPUT_BUFFER_BYTES = 1 << 14
_BOARDS_INPUT_BYTES = 512  # so many go to an RP2 board while its firmware does not read


class Port(Protocol):
    """What a connection needs. A read that comes back short has waited READ_TIMEOUT_S."""

    @property
    def in_waiting(self) -> int: ...
    def open(self) -> None: ...
    def close(self) -> None: ...
    def read(self, size: int) -> bytes: ...
    def write(self, data: bytes) -> int: ...


class SerialPort:
    """A port that can be opened again after it has vanished."""

    def __init__(self, name: str) -> None:
        # DTR and RTS keep their defaults: native USB needs DTR, and unequal lines reset an ESP32.
        try:
            self._serial = serial.serial_for_url(
                name, _BAUD, timeout=READ_TIMEOUT_S, write_timeout=2, do_not_open=True
            )
        except (ValueError, serial.SerialException) as error:
            raise InputError(f"{name} is not a port or a pyserial URL: {error}") from None
        self._serial.exclusive = True
        self._writer = ThreadPoolExecutor(1, "quadlight writer")
        self._writes: list[Future[int]] = []

    def open(self) -> None:
        try:
            self._serial.open()
        except Exception as error:  # pyserial lets termios and URL errors through
            raise error if isinstance(error, OSError) else OSError(str(error)) from None
        # Windows gives a port 4,096 bytes, which a stream fills in 5 ms.
        if hasattr(self._serial, "set_buffer_size"):
            with suppress(Exception):  # it is only a request to the driver
                self._serial.set_buffer_size(
                    rx_size=_INPUT_BUFFER_BYTES, tx_size=_OUTPUT_BUFFER_BYTES
                )

    def close(self) -> None:
        self._drop_writes()
        with suppress(Exception):
            self._serial.rts = False  # before DTR, or an ESP32 is reset
        with suppress(Exception):
            self._serial.close()

    @property
    def in_waiting(self) -> int:
        return self._serial.in_waiting

    def read(self, size: int) -> bytes:
        return self._serial.read(size)

    def write(self, data: bytes) -> int:
        """A long line goes out from a thread, and only its missing reply shows a failure.

        A write lasts until the board has taken it. A board that streams takes no more while its
        samples are not read, so the two would wait for each other.
        """
        if any(each.done() and (each.exception() or not each.result()) for each in self._writes):
            self._drop_writes()  # each would wait out its own timeout
        self._writes = [each for each in self._writes if not each.done()]
        if len(data) <= _BOARDS_INPUT_BYTES and not self._writes:
            return self._write_now(data)
        self._writes.append(self._writer.submit(self._write_now, bytes(data)))
        return len(data)

    def _drop_writes(self) -> None:
        self._writes = [each for each in self._writes if not each.cancel()]

    def _write_now(self, data: bytes) -> int:
        try:
            written = self._serial.write(data)
        except serial.SerialTimeoutException:
            return 0
        return len(data) if written is None else written


def opening_error(name: str, error: OSError) -> LinkError:
    """Why a port would not open, and what to do."""
    text = str(error).lower()
    is_windows_busy = os.name == "nt" and "permissionerror" in text
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "lock" in text or is_windows_busy:
        return busy_error(name)
    if error.errno == errno.EACCES:
        return LinkError(f"no permission to open {name}. On Linux, join the dialout or uucp group.")
    if "://" in name:
        return LinkError(f"cannot connect to {name}. Check the URL, and that its server runs.")
    found = ", ".join(port.device for port in comports() if port.vid) or "none"
    missing = error.errno == errno.ENOENT or "filenotfounderror" in text
    cause = "does not exist" if missing else "is not a serial port that opens"
    return LinkError(
        f"port {name} {cause}. USB serial ports found: {found}. "
        "Check that the cable carries data, or use --port emu."
    )


def busy_error(name: str) -> LinkError:
    return LinkError(f"port {name} is busy. Close the program that has it (Thonny, mpremote, ...).")


def could_be_hardware(name: str) -> bool:
    """False for loopback sockets and pseudo-terminals, which is where emulators live."""
    if "://" in name and not name.startswith(("spy:", "hwgrep:", "alt:", "cp2110:")):
        host = urlsplit(name).hostname or "localhost"
        return not (host in ("localhost", "::1") or host.startswith("127."))
    return not os.path.realpath(name.split("://")[-1]).startswith(("/dev/pts/", "/dev/ttys"))
