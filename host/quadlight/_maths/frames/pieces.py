"""Joining a stream's SAMPLES messages (docs/protocol.md) into whole frames."""

import struct
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quadlight._arrays import Integers
from quadlight_shared import stream

from .capture import Sampling, unpack_bits


class _Piece(NamedTuple):
    number: int
    ticks: int
    item: int
    skipped: int
    first: int
    periods: int
    floor: int
    bits: int
    kind: int
    late: int


@dataclass(frozen=True)
class Block:
    """All that a board sampled in one of its own frames. `item` counts the fed frames before."""

    number: int
    ticks: int
    item: int
    kind: int
    late: int
    values: Integers


class Joiner:
    """Holds at most one frame. A frame that lacks a piece never comes out."""

    def __init__(self, sampling: Sampling, periods: int, dropped_bits: int = 0) -> None:
        self._places, self._periods = sampling.places, periods
        self._rows_per_period = sampling.samples // sampling.summed
        self._dropped_bits = dropped_bits
        self._number, self._reached = -1, 0
        self._parts: list[Integers] = []
        self.ticks: int | None = None  # of the latest piece's frame

    def add(self, message: bytes) -> tuple[Block | None, str]:
        """The frame that `message` completes, if any, and the fault that it shows, if any."""
        if len(message) < stream.PIECE_HEADER_BYTES:
            return None, "damaged"
        piece = _Piece(*struct.unpack_from(stream.PIECE_FORMAT, message))
        if (piece.number, piece.first) < (self._number, self._reached):
            return None, "repeated"
        shape = (piece.periods * self._rows_per_period, len(self._places))
        values = unpack_bits(message[stream.PIECE_HEADER_BYTES :], shape, piece.bits)
        if values is None or not 0 < piece.periods <= self._periods - piece.first:
            return None, "damaged"
        if piece.number != self._number:
            self._number, self._reached, self._parts = piece.number, 0, []
        is_whole = piece.first == self._reached and bool(self._parts or not piece.first)
        self._parts = [*self._parts, values + np.uint16(piece.floor)] if is_whole else []
        self._reached, self.ticks = piece.first + piece.periods, piece.ticks
        if not is_whole or self._reached < self._periods:
            return None, ""
        values = np.concatenate(self._parts)[:, self._places]
        if self._dropped_bits:  # the middle of the values that each could have been
            values = values << self._dropped_bits | 1 << self._dropped_bits - 1
        return Block(piece.number, piece.ticks, piece.item, piece.kind, piece.late, values), ""
