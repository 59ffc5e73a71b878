# ruff: noqa: E402
"""The command loop."""

import gc
import json
import time

# Frequent collections keep what the compiler leaves behind close together.
gc.threshold(12_000)

from quadlight_shared import VERSION, framing, messages

from .buffers import BUFFERS, IS_RP2, MACHINE

# Compiling takes several times a file's size, so the largest come first, while there is room.
for _name in ("rp2_rings", "station", "rp2_stream") if IS_RP2 else ("station", "polled_stream"):
    try:
        __import__("quadlight_firmware." + _name)
    except MemoryError:  # the free heap is in small pieces, but the reserve is one large gap
        BUFFERS.reserve = bytearray()
        gc.collect()
        __import__("quadlight_firmware." + _name)

if IS_RP2:
    from .rp2_rings import RingEngine as _Engine
    from .rp2_stream import GaplessStream as _Stream
else:
    from .polled_engine import PolledEngine as _Engine  # type: ignore[assignment]
    from .polled_stream import PolledStream as _Stream  # type: ignore[assignment]
from .lines import Lines
from .replies import HostGone, Refusal, Replies
from .station import Station


def _refuse(replies: Replies, error: Exception) -> None:
    if isinstance(error, Refusal):
        code, text = error.args
    elif isinstance(error, (ValueError, TypeError, KeyError)):
        code, text = messages.BAD_REQUEST, str(error)
    else:
        code, text = messages.FAILED, repr(error)
    replies.send(messages.ERROR, json.dumps({"error": code, "text": text[:200]}).encode())


def _answer(station: Station, line: bytes | memoryview, last_sequence: int) -> int:
    """Carry out the command on one line. Returns the sequence number of the latest command."""
    command = framing.view_command(line)
    if command is None:
        Replies(0).send(messages.DAMAGED, b"")
        return last_sequence
    version, kind, sequence, payload = command
    if sequence == last_sequence and kind != messages.HELLO:
        return sequence  # repeated on the wire: a host's retry has a new number
    replies = Replies(sequence)
    try:
        if version != messages.PROTOCOL_VERSION:
            raise Refusal(messages.WRONG_VERSION, f"this is protocol {messages.PROTOCOL_VERSION}")
        station.handle(kind, payload, replies)
    except HostGone:
        raise
    except Exception as error:
        _refuse(replies, error)
    finally:
        station.heard = time.ticks_us()
    return sequence


def _serve(station: Station, lines: Lines) -> None:
    """Until the input ends. An error between commands ends the stream, and answers its STREAM."""
    last_sequence = -1
    while True:
        try:
            try:
                line = lines.read()
            except Exception as error:
                if not station.stream:
                    raise
                sequence = station.stream.sequence
                station.end_stream()
                _refuse(Replies(sequence), error)
                continue
            if line is None:
                return
            last_sequence = _answer(station, line, last_sequence)
        except HostGone:
            station.short_writes += 1


def run() -> None:
    """Serve the host until Ctrl-C. The LEDs are dark when this ends."""
    BUFFERS.reserve = bytearray()
    gc.threshold(-1)
    station = Station(MACHINE, _Engine, _Stream, BUFFERS)
    # A beacon needs no host. While a read blocks, DMA repeats its last frames.
    lines = Lines(station.work, lambda: None if station.is_beacon else station.darken())
    print("quadlight firmware", VERSION, "is running; Ctrl-C stops it")
    try:
        try:
            station.beacon({})
        except Exception as error:
            print("The stored beacon does not start:", error)
        _serve(station, lines)
    except KeyboardInterrupt:
        pass
    finally:
        station.close()
        lines.close()
