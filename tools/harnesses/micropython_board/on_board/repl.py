# mypy: ignore-errors
"""Runs on MicroPython: one boot of a board, with its friendly and raw REPL.

The unix port's own REPL ends the process at a soft reset, and has no `machine` to speak of.
This follows MicroPython's docs/reference/repl.rst. A soft reset returns, and the host starts anew.
"""

import builtins
import gc
import io
import os
import sys

import vfs
from remote import Remote

_WINDOW_BYTES = 128
_RAW_BANNER = "raw REPL; CTRL-B to exit\n>"
board = Remote(0)
scope = {"__name__": "__main__"}


def read_into(buffer: memoryview) -> int:
    buffer[:] = board.read_exactly(len(buffer))
    return len(buffer)


object.__setattr__(board.stdin.buffer, "readinto", read_into)  # the other end gets only copies


class System:
    """`sys`, with the board's name and serial port."""

    stdin, stdout = board.stdin, board.stdout

    def __getattr__(self, name: str) -> object:
        return getattr(sys, name)


class Collector:
    """`gc`, with the free heap that a 32-bit board would have: the firmware sizes buffers by it."""

    collect, threshold = staticmethod(gc.collect), staticmethod(gc.threshold)

    def mem_free(self) -> int:
        return gc.mem_free() * 2 // 3


class Implementation:
    name = "micropython"
    version = tuple(int(part) for part in board.version.split(".") if part)
    version = version or sys.implementation.version
    _machine = board.machine


def say(*words: object, sep: str = " ", end: str = "\n") -> None:
    text = sep.join(str(word) for word in words) + end
    board.write(text.replace("\n", "\r\n").encode())


def run(function: object, code: object) -> str:
    """The traceback, if `function(code)` raises."""
    try:
        function(code)
    except BaseException as error:
        text = io.StringIO()
        sys.print_exception(error, text)
        return text.getvalue()
    return ""


def execute(code: bytes) -> None:
    exec(code, scope)


def execute_file(name: str) -> None:
    if name in os.listdir():
        with open(name) as file:
            exec(file.read(), scope)


def read_key() -> bytes:
    try:
        return board.read_some(1)
    except KeyboardInterrupt:
        return b"\x03"


def answer(code: bytes) -> None:
    say("\x04" + run(execute, code), end="\x04>")


def paste() -> None:
    board.write(b"R\x01" + _WINDOW_BYTES.to_bytes(2, "little") + b"\x01")
    code = b""
    while not code.endswith(b"\x04"):
        code += board.read_some(_WINDOW_BYTES - len(code) % _WINDOW_BYTES)
        if not len(code) % _WINDOW_BYTES and not code.endswith(b"\x04"):
            board.write(b"\x01")
    board.write(b"\x04")
    answer(code[:-1])


def serve() -> None:
    banner = f"MicroPython (unix); {board.machine}\n>>> "
    is_raw, line = board.is_raw, b""
    say(_RAW_BANNER if is_raw else banner, end="")
    while True:
        key = read_key()
        if key == b"\x04" and not line:
            board.is_raw = is_raw
            return say("OK\n" * is_raw + "MPY: soft reboot")
        if key == b"\x01" and line == b"\x05A":
            say(run(lambda _: paste(), None), end="")
        elif key in b"\x01\x02":
            is_raw = key == b"\x01"
            say("\n" + (_RAW_BANNER if is_raw else banner), end="")
        elif key == b"\x04" and is_raw:
            say("OK", end="")
            answer(line)
        elif key in b"\r\x03" and not is_raw:
            say()
            say(run(execute, line if key == b"\r" else b""), end=">>> ")
        elif key != b"\x03":
            if is_raw or b" " <= key <= b"~":
                line += key
                board.write(b"" if is_raw else key)
            continue
        line = b""


def boot() -> None:
    System.implementation = Implementation
    sys.modules["sys"], sys.modules["gc"] = System(), Collector()
    for name in board.module_names.split():
        sys.modules[name] = getattr(board.modules, name)
    builtins.print = say
    vfs.umount("/")
    vfs.mount(vfs.VfsPosix(board.folder), "/")
    os.chdir("/")
    sys.path[:] = ["", "/lib"]
    gc.collect()
    ballast = bytearray(gc.mem_free() - board.heap_bytes)  # noqa: F841
    say(run(execute_file, "boot.py"), end="")
    if board.runs_main:
        say(run(execute_file, "main.py"), end="")
    serve()


boot()
