"""An emulated board whose files run under the real MicroPython interpreter."""

import importlib.util
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from quadlight._boards.emulator.board import EmulatedBoard
from quadlight._boards.emulator.chip import Chip, Clock

from .bridge import Bridge

# The unix port is 64-bit: arrays take what they take on a board, and other objects twice as much.
# These stand for 170 kB, less than a Pico W has, of which the RP2 engine's arrays take 80; and
# for 150 kB on an ESP32, of which they take 55.
RP2_HEAP_BYTES = 80_000 + 2 * 90_000
ESP32_HEAP_BYTES = 55_000 + 2 * 95_000
_REPL_HEAP_BYTES = 100_000  # what on_board/ does not use of this, it fills
_ESP32_DEAF_S = 0.2


def micropython_command() -> list[str] | None:
    """How to start the unix port, if it is installed."""
    if importlib.util.find_spec("micropython_unix"):
        return [sys.executable, "-m", "micropython_unix"]
    return [path] if (path := shutil.which("micropython")) else None


class MicroPythonBoard(EmulatedBoard):
    """Each boot is a process. `folder` is its file system, into which `files` are copied.

    `version` and `machine` replace what `sys.implementation` says.
    """

    def __init__(
        self,
        make_chip: Callable[[], Chip],
        clock: Clock,
        files: Mapping[str, Path],
        *others: Any,
        folder: Path,
        version: str = "",
        machine: str = "",
    ) -> None:
        for path, source in files.items():
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, folder / path)
        self._folder, self._version, self._machine = folder, version, machine
        self._is_raw = False
        self._deaf_until_s = 0.0
        super().__init__(make_chip, clock, files, *others)

    def reset(self) -> None:
        self._is_raw = False
        super().reset()
        # By the wall clock, so that a host which waits for the boot loses nothing.
        self._booting = False
        self._deaf_until_s = time.monotonic() + _ESP32_DEAF_S * self.is_esp32

    def receive(self, data: bytes, arrival_s: float) -> None:
        if time.monotonic() >= self._deaf_until_s:
            super().receive(data, arrival_s)

    def _read_some(self, limit: int) -> bytes:
        """One to `limit` bytes, ending at the first Ctrl-D."""
        while not self._input:
            self._wait_for_host()
        data = bytes(self._input[: self._input.find(4, 0, limit) + 1 or limit])
        del self._input[: len(data)]
        return data

    def _boot(self) -> None:
        modules = self._port_modules()
        self.chip.is_lazy = False
        read_clock = modules["time"].ticks_us

        def ticks_us() -> int:
            """A stream finds DMA by the clock, and then reads or writes its memory."""
            ticks: int = read_clock()
            self.chip.catch_up()
            return ticks

        modules["time"].ticks_us = ticks_us
        wiring = self.chip.wiring
        root = SimpleNamespace(
            modules=SimpleNamespace(**modules),
            module_names=" ".join(modules),
            stdin=SimpleNamespace(buffer=SimpleNamespace(readline=self._read_line)),
            stdout=SimpleNamespace(buffer=SimpleNamespace(write=self._write)),
            read_exactly=self._read_exactly,
            read_some=self._read_some,
            write=self._write,
            folder=str(self._folder),
            version=self._version,
            machine=self._machine or f"Emulated {wiring.board} with {wiring.chip.upper()}",
            heap_bytes=ESP32_HEAP_BYTES if self.is_esp32 else RP2_HEAP_BYTES,
            is_raw=self._is_raw,
            runs_main=self._autostart and not self._is_raw,
        )
        self._autostart = True
        script = Path(__file__).with_name("on_board") / "repl.py"
        heap = ["-X", f"heapsize={root.heap_bytes + _REPL_HEAP_BYTES}"]
        with subprocess.Popen(
            [*(micropython_command() or ["micropython"]), *heap, str(script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            cwd=self._folder,
        ) as process:
            assert process.stdin and process.stdout
            try:
                Bridge(root, process.stdout, process.stdin).serve()
                if process.wait():
                    raise RuntimeError(f"MicroPython ended with status {process.returncode}")
            finally:
                process.kill()
        self._is_raw = root.is_raw
