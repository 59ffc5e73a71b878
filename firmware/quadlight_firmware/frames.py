"""From the PRBS, the host's bytes or a stored message to the duties of a stream's frames."""

import struct
from array import array

from quadlight_shared import stream
from quadlight_shared.prbs import MAX_SEED, fill_prbs
from quadlight_shared.viper import typed

from .buffers import Arena
from .engine import Engine
from .fast_loops import deal_deck, look_up, put_labels
from .replies import whole
from .stream_loops import put_duties

PLANE_BYTES = 4 * stream.FRAME_SLOTS
_QUEUE_BYTES = 9216  # one frame of raw duties
_KEYS_BYTES = stream.DECKS * stream.KEY_BYTES
_BOX = stream.shuffled_rows(stream.DECK_LABELS, stream.DECK_LABELS)
_TRAINING_EVERY = 8  # so many frames of a beacon hold one of the PRBS, for a listener to learn from


class FrameMaker:
    """A frame has a plane for each pair of LEDs: a word for each slot, with a duty in each half.

    `stored_bytes` makes the queue a message of that length, which is sent over and over.
    """

    def __init__(
        self, engine: Engine, bits: int, request: dict, arena: Arena, stored_bytes: int
    ) -> None:
        if request["source"] not in stream.SOURCES:
            raise ValueError("source must be prbs, bytes or raw")
        self._kind = stream.SOURCES.index(request["source"])
        self._engine = engine
        self._seed = whole(request, "seed", 0, MAX_SEED, 0)
        self._tag = whole(request, "tag", 0, stream.MAX_TAG, 0)
        block_slots = whole(request, "block", 1, stream.PAYLOAD_SLOTS, 1)
        self._codes = stream.frame_codes(1 << bits, block_slots, engine.buffers.codes)
        edges = [slot for run in stream.payload_runs(block_slots) for slot in run]
        self._payload_job = array("i", [bits, 0] + edges + [0])
        first = stream.SYNC_SLOTS
        self._header_job = array("i", (1, stream.LOW, first, first + stream.HEADER_SLOTS, 0))
        self._header = bytearray(stream.HEADER_SLOTS // 8)
        self._dealt_job = array("i", [8, 0] + edges + [0])
        self._label_mask = (1 << bits) - 1
        dealt, self._keys = arena.take(stream.DECKS * stream.DECK_LABELS), arena.take(_KEYS_BYTES)
        self._decks = [dealt[stream.DECK_LABELS * deck :] for deck in range(stream.DECKS)]
        self._deck_keys = [self._keys[stream.KEY_BYTES * deck :] for deck in range(stream.DECKS)]
        self._words = [self._plane_words(plane, arena) for plane in range(engine.planes)]

        size = stream.payload_bytes(64 if self._kind == stream.RAW else bits, block_slots)
        if stored_bytes % size or (stored_bytes and self._kind != stream.BYTES):
            raise ValueError(f"a message needs the source bytes, and whole frames of {size} bytes")
        self.frame_bytes = size
        room = _QUEUE_BYTES if engine.planes < 4 else _QUEUE_BYTES // 2  # which leave little memory
        self.queue = arena.take((stored_bytes or max(room // size, 1) * size) if self._kind else 0)
        self._is_stored = stored_bytes > 0
        self._waiting_bytes = stored_bytes
        self._head = 0
        self.fed = 0
        self.items = whole(request, "first", 0, stream.MAX_NUMBER, 0)

    def _plane_words(self, plane: int, arena: Arena) -> array:
        words, table = arena.take(4 * stream.TABLE_ROWS), self._engine.buffers.table
        places = self._engine.places
        # A half with no LED copies the other: its pin is not given to the PWM.
        leds = [led for half in (0, 1) for led, at in enumerate(places) if at == 2 * plane + half]
        for row in range(stream.TABLE_ROWS):
            low, high = table[4 * row + leds[0]], table[4 * row + leds[-1]]
            struct.pack_into("<HH", words, 4 * row, low, high)
        return typed(words, "I")

    def room(self) -> int:
        return len(self.queue) - self._waiting_bytes

    def is_idle(self) -> bool:
        return self._kind != stream.PRBS and self._waiting_bytes < self.frame_bytes

    def feed(self, position: int, data: memoryview) -> None:
        if position != self.fed or not 0 < len(data) <= self.room():
            return
        queue = self.queue
        tail = (self._head + self._waiting_bytes) % len(queue)
        fits = min(len(data), len(queue) - tail)
        queue[tail : tail + fits] = data[:fits]
        if fits < len(data):
            queue[: len(data) - fits] = data[fits:]
        self._waiting_bytes += len(data)
        self.fed = (position + len(data)) & 0xFFFFFFFF

    def make(self, made: list[int], planes: list[memoryview], may_take: bool) -> None:
        """Write a frame into `planes`. `made` has its number, and gets its kind and its item."""
        is_training = self._is_stored and not made[0] % _TRAINING_EVERY
        if self._kind and may_take and not (is_training or self.is_idle()):
            made[1], made[2] = self._kind, self._put_payload(planes)
        else:
            made[1], made[2] = stream.IDLE if self._kind else stream.PRBS, self.items
            self._deal(made[0])
            self._put_header(made[0], made[1])
            self._put_duties(planes)

    def _deal(self, number: int) -> None:
        fill_prbs(self._keys, _KEYS_BYTES, stream.frame_seed(self._seed, number))
        deck = stream.DECKS
        while deck:
            deck -= 1
            deal_deck(self._decks[deck], _BOX, self._deck_keys[deck], self._label_mask)
        put_labels(self._codes, self._decks[0], self._dealt_job)

    def _put_payload(self, planes: list[memoryview]) -> int:
        """Take a frame's bytes from the queue. Returns their item."""
        item = self._next_stored() if self._is_stored else self.items
        data = self.queue[self._head : self._head + self.frame_bytes]
        self._head = (self._head + len(data)) % len(self.queue)
        self._waiting_bytes -= 0 if self._is_stored else len(data)
        self.items = (self.items + 1) & stream.MAX_NUMBER
        put_labels(self._codes, data, self._payload_job)
        self._put_header(item, self._kind)
        self._put_duties(planes)
        if self._kind == stream.RAW:
            self._put_raw(planes, data)
        return item

    def _next_stored(self) -> int:
        """Each round begins elsewhere, or a regular shadow could hide the same frames."""
        count = len(self.queue) // self.frame_bytes
        item = (self.items + stream.frame_seed(1, self.items // count) // 2) % count
        self._head = item * self.frame_bytes
        return item

    def _put_header(self, number: int, kind: int) -> None:
        stream.put_header(self._header, number, self._tag << 2 | kind)
        put_labels(self._codes, self._header, self._header_job)

    def _put_duties(self, planes: list[memoryview]) -> None:
        plane = len(planes)
        while plane:
            plane -= 1
            look_up(typed(planes[plane], "I"), self._codes, self._words[plane], stream.FRAME_SLOTS)

    def _put_raw(self, planes: list[memoryview], data: memoryview) -> None:
        for led, place in enumerate(self._engine.places):
            job = array("i", (led, place & 1, self._engine.duty_steps))
            put_duties(typed(planes[place >> 1], "H"), typed(data, "H"), self._payload_job, job)
