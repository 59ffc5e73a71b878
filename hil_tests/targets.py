"""What the suite runs against. Only this file knows how a target is made."""

import importlib.util
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pytest

import quadlight
from quadlight._boards.emulator.emulator import Emulator
from quadlight._boards.emulator.server import serving
from quadlight_shared.boards import PROFILES
from tools.harnesses.micropython_board.board import MicroPythonBoard, micropython_command

ROOT = Path(__file__).parent.parent


@dataclass(frozen=True)
class Target:
    """`channel_v` is the true channel, where the bench is known to be as its file says."""

    port: str
    rx_port: str | None = None
    bench: Any = None
    board: str | None = None
    timeout_s: float | None = None
    channel_v: Any = None

    @property
    def options(self):
        """What the public functions take to reach this target."""
        names = ("port", "rx_port", "bench", "board", "timeout_s")
        return {name: getattr(self, name) for name in names}

    @property
    def ports(self):
        return [port for port in (self.port, self.rx_port) if port]


def _bench(board, receiver=None, **tables):
    bench = {"board": {"name": board}} | tables
    return bench | ({"receiver_board": {"name": receiver, "clock_ppm": 100}} if receiver else {})


def _target(urls, bench, **options):
    channel_v = quadlight.load_bench(bench).channel_v()
    return Target(*urls, bench=bench, channel_v=channel_v, **options)


def need_micropython():
    if micropython_command() is None:
        pytest.skip("the unix port of MicroPython is not installed (docs/contributing.md)")


@contextmanager
def emulator(board, receiver=None, *, folder=None, size=None):
    """`size` is the number of LEDs and of photodiodes, if not the profile's."""
    bench = _bench(board, receiver)
    if size:
        pins = PROFILES[board].led_pins[:size], PROFILES[board].photodiode_pins[:size]
        bench["board"] |= dict(zip(("led_pins", "photodiode_pins"), pins, strict=True))
    with quadlight.emulate(bench) as urls:
        # Emulating an ESP32's long capture takes longer than the capture would.
        yield _target(urls, bench, timeout_s=20 if receiver else None)


@contextmanager
def emulator_with(files):
    """The default board, with other files in place of the firmware's."""
    with serving(Emulator(quadlight.load_bench(), files=files)) as urls:
        yield _target(urls, None)


@contextmanager
def micropython(board, *, folder, flashed=True, **traits):
    """The real interpreter, with `folder` as the board's file system."""
    need_micropython()
    bench = _bench(board, faults={"firmware": "running" if flashed else "missing"})
    make_board = partial(MicroPythonBoard, folder=folder, **traits)
    with serving(Emulator(quadlight.load_bench(bench), make_board=make_board)) as urls:
        yield _target(urls, bench, timeout_s=30 if "esp32" in board else None)


@contextmanager
def chip_emulator(image, board, *, folder):
    """A stock image, flashed as a user would."""
    if image is None:
        pytest.skip("the chip emulator needs a MicroPython image: give --uf2 IMAGE.uf2")
    if not importlib.util.find_spec("littlefs"):
        pytest.fail("the chip emulator needs more: pip install -e '.[chip]'", pytrace=False)
    command = [sys.executable, "-m", "tools.harnesses.chip_emulator", str(image), "--board", board]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().strip()
            assert url, "the chip emulator did not start"
            quadlight.flash(url, board=board)
            yield _target([url], _bench(board), timeout_s=60)
        finally:
            process.terminate()


@contextmanager
def given_ports(port, rx_port, board, bench, *, folder):
    yield Target(port, rx_port, bench, board)
