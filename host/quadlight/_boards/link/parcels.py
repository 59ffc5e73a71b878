"""The host's payloads on their way through a stream, until a frame has brought each back."""

from collections import deque

from quadlight._maths.frames.payloads import Payload
from quadlight_shared.framing import MAX_DENSE_PAYLOAD
from quadlight_shared.stream import HEADER_NUMBERS

from .board_stream import BoardStream

_FRAMES_AHEAD = 4
_BYTES_AHEAD = 2 * MAX_DENSE_PAYLOAD  # enough for two full commands
_REMEMBERED_ITEMS = 4096


class Parcels:
    """A payload whose frame is skipped is fed again. Only `add` may be called by another thread.

    An item is one feeding of a payload. The board numbers them, and sends that in the header.
    The board leaves `dropped_bits` off each value that it sends back.
    """

    def __init__(self, dropped_bits: int = 0) -> None:
        self.dropped_bits = dropped_bits
        self._fresh: deque[tuple[int, Payload]] = deque()
        self._owed: dict[int, Payload] = {}
        self._missed: deque[int] = deque()
        self._items: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED_ITEMS)  # and their payloads
        self.next_item = 0

    def __bool__(self) -> bool:
        return bool(self._owed)

    def add(self, index: int, payload: Payload) -> None:
        self._fresh.append((index, payload))

    def start_again(self, first_item: int) -> None:
        self._items.clear()
        self._missed, self.next_item = deque(self._owed), first_item

    def feed(self, board: BoardStream) -> None:
        while board.unfed_bytes < max(_FRAMES_AHEAD * board.frame_bytes, _BYTES_AHEAD):
            if self._missed:
                index = self._missed.popleft()
            elif self._fresh:
                index, payload = self._fresh.popleft()
                self._owed[index] = payload
            elif self._owed and not board.backlog_bytes:
                # No later frame would show that the last were skipped, so they go round again.
                index = next(iter(self._owed))
                self._owed[index] = self._owed.pop(index)
            else:
                return
            if index in self._owed:
                board.offer(self._owed[index].data)
                self._items.append((self.next_item, index))
                self.next_item += 1

    def claim(self, number: int | None) -> tuple[int, int, int] | None:
        """The item with these low 16 bits, its payload's index, and the payloads skipped before.

        None stands for the oldest item. A payload that has already arrived gives None.
        """
        if not self._items:
            return None
        ahead = 0 if number is None else (number - self._items[0][0]) % HEADER_NUMBERS
        if ahead >= len(self._items):
            return None
        passed = [self._items.popleft()[1] for _ in range(ahead)]
        item, index = self._items.popleft()
        is_owed = self._owed.pop(index, None) is not None
        missed = [each for each in dict.fromkeys(passed) if each in self._owed]
        self._missed.extend(each for each in missed if each not in self._missed)
        return (item, index, len(missed)) if is_owed else None
