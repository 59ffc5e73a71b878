"""What a frame carries: the board's own PRBS, labels as bytes, or raw duties."""

from dataclasses import dataclass

import numpy as np

from quadlight._arrays import Integers
from quadlight_shared import stream
from quadlight_shared.burst import LED_COUNT
from quadlight_shared.prbs import prbs_bytes

_LONG_TAP, _SHORT_TAP = 31, 28
_BOX = np.frombuffer(stream.shuffled_rows(stream.DECK_LABELS, stream.DECK_LABELS), np.uint8)


@dataclass(frozen=True)
class Payload:
    """`source` is "prbs" with a `seed`, or "bytes" or "raw" with `data`."""

    source: str
    seed: int = 0
    data: bytes = b""


def labels_of(data: bytes | bytearray, bits_per_label: int, count: int) -> Integers:
    """The first `count` labels in `data`, most significant bit first."""
    if bits_per_label == 8:
        return np.frombuffer(data, dtype=np.uint8, count=count).astype(int)
    bits = np.unpackbits(np.frombuffer(data, dtype=np.uint8), count=count * bits_per_label)
    return bits.reshape(count, bits_per_label) @ (1 << np.arange(bits_per_label)[::-1])


def bytes_of(labels: Integers, bits_per_label: int) -> bytes:
    """The inverse of `labels_of`, padded with zero bits to a whole byte."""
    return np.packbits(labels[:, None] >> np.arange(bits_per_label)[::-1] & 1).tobytes()


def prbs_labels(seed: int, bits_per_label: int, count: int) -> Integers:
    """The board's PRBS. Its recurrence holds for whole bytes too, and at twice any distance."""
    data = np.empty((count * bits_per_label + 7) // 8 + _LONG_TAP, dtype=np.uint8)
    data[:_LONG_TAP], done = prbs_bytes(_LONG_TAP, seed), _LONG_TAP
    while done < len(data):
        stretch = 1 << (done // _LONG_TAP).bit_length() - 1
        size = min(_SHORT_TAP * stretch, len(data) - done)
        far, near = data[done - _LONG_TAP * stretch :], data[done - _SHORT_TAP * stretch :]
        data[done : done + size] = far[:size] ^ near[:size]
        done += size
    return labels_of(data.tobytes(), bits_per_label, count)


def dealt_labels(seed: int, bits_per_label: int, count: int) -> Integers:
    """The PRBS of a stream: decks that hold every label equally often, which the PRBS shuffles."""
    keys = np.frombuffer(prbs_bytes(stream.DECKS * stream.KEY_BYTES, seed), np.uint8)
    first, second, third = keys.reshape(stream.DECKS, -1).T[..., None]
    decks = _BOX[_BOX[_BOX[np.arange(stream.DECK_LABELS) ^ first] + second] ^ third]
    return decks.ravel()[:count].astype(int) & (1 << bits_per_label) - 1


def duty_bytes(duties: Integers) -> bytes:
    """Rows of duties as a board takes them: always four to a row."""
    rows = duties.reshape(-1, duties.shape[-1])
    return np.pad(rows, ((0, 0), (0, LED_COUNT - rows.shape[1]))).astype("<u2").tobytes()


def raw_payload(duties: Integers) -> Payload:
    """A row of duties for each payload slot, as they stand."""
    return Payload("raw", data=duty_bytes(duties))
