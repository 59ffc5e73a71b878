"""One frame as the link hands it to the receiver."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quadlight._arrays import Integers
from quadlight_shared import stream

from .capture import Capture, Sampling
from .frame_format import FrameFormat
from .layouts import header_bits


@dataclass(frozen=True)
class Frame:
    """A frame's samples, whole and untouched by any serial fault, and how they were taken.

    `prbs_seed` is None if the host gave the payload. Since the frame before this one, `skipped`
    frames were sent and not delivered, and `elapsed_s` have passed on the board, gaps included.
    """

    format: FrameFormat
    sampling: Sampling
    capture: Capture
    number: int = 0
    prbs_seed: int | None = None
    skipped: int = 0
    elapsed_s: float = 0.0
    payload_index: int = 0
    is_idle: bool = False  # it carries the PRBS, between frames of a message

    @property
    def known_slots(self) -> Integers:
        """The format's, and the header's: every slot that is not payload."""
        return self.format.overhead_slots

    @cached_property
    def known_duties(self) -> Integers:
        """The format's, with this frame's own header."""
        sent = self.format
        if sent.layout == "dark":
            return sent.known_duties
        is_fed = self.prbs_seed is None or sent.fed_source == "raw"
        kind = stream.SOURCES.index(sent.fed_source) if is_fed else stream.PRBS
        bits = header_bits(self.number, stream.IDLE if self.is_idle else kind, sent.tag)
        fixed, sync = sent.known_duties, stream.SYNC_SLOTS
        return np.concatenate([fixed[:sync], sent.lamp_duties.take(bits, axis=0), fixed[sync:]])

    @property
    def sent_labels(self) -> Integers:
        """The PRBS that was sent. It is for counting errors, never for detecting."""
        if self.prbs_seed is None:
            raise ValueError("this frame does not carry the PRBS")
        return self.format.prbs_labels(self.prbs_seed)
