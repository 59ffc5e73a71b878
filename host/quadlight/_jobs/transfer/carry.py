"""The loop that joins a transfer's two halves by an open bench."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field

from quadlight._boards.link.session import Session
from quadlight._errors import LinkError
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._maths.receiver.receive import receive
from quadlight._tables import Tabular
from quadlight_shared.stream import FRAME_SLOTS

from .patience import Patience
from .rate_control import RateControl
from .rates import ChannelReport, SetChooser
from .receiver import FileReceiver
from .sender import FileSender
from .survey import survey


@dataclass(frozen=True, kw_only=True)
class RateStep(Tabular):
    """A signal set that a transfer used.

    Parameters:
        first_burst: The first frame that it carried, counted from 0.
        name: The set's name.
        bits_per_symbol: What it carries.
        brightness_cost_db: By how much the brightness, if one was asked for, shrinks its signal.

    Examples:
        >>> RateStep(first_burst=0, name="SMP 4-PAM", bits_per_symbol=8).brightness_cost_db
        0.0
    """

    first_burst: int
    name: str
    bits_per_symbol: int
    brightness_cost_db: float = 0.0


@dataclass
class Carried:
    """The file as it was received, and what that took. Times are by the receiving board's clock."""

    data: bytes = b""
    frames: int = 0
    skipped_frames: int = 0
    sent_blocks: int = 0
    repaired_blocks: int = 0
    lost_blocks: int = 0
    steps: list[RateStep] = field(default_factory=list)
    began_us: int = 0
    ended_us: int = 0

    def use(self, layout: FrameFormat) -> None:
        self.steps.append(
            RateStep(
                first_burst=self.frames,
                name=layout.scheme.name,
                bits_per_symbol=layout.bits_per_label,
                brightness_cost_db=layout.dimming.cost_db,
            )
        )

    def count(self, frame: Frame, sent_blocks: int, lost_blocks: int) -> None:
        frame_us = frame.format.slots * frame.sampling.period_us
        if not self.frames:
            self.began_us = frame.capture.start_us - frame.skipped * frame_us
        self.ended_us = frame.capture.start_us + frame_us
        self.frames += 1
        self.skipped_frames += frame.skipped
        self.sent_blocks += sent_blocks
        self.lost_blocks += lost_blocks


def _gave_up(patience: Patience, share_done: float, saw_light: bool) -> LinkError:
    cause, remedy = (
        ("the light was too weak or distorted to carry a block", "Try a lower --symbol-rate")
        if saw_light
        else ("no light from the LEDs was seen", "Clear the light's path")
    )
    return LinkError(
        f"{cause} for {patience.limit_s:g} s, with {int(100 * share_done)}% of the file across. "
        f"Nothing was saved. {remedy}, or run `quadlight doctor`."
    )


def carry(
    session: Session,
    data: bytes,
    patience: Patience,
    progress: Callable[[float], None] | None = None,
) -> Carried:
    """Send `data` until every block has arrived. `progress` is called after each frame."""
    sender, receiver = FileSender(data), FileReceiver()
    if not (surveyed := survey(session, patience)):
        raise _gave_up(patience, 0, saw_light=False)
    calibration, channel, _ = surveyed
    rate_hz = session.sampling.symbol_rate_hz
    chooser = SetChooser(session.duty_steps, session.brightness)
    chooser.left_s = 8 * sender.waiting_bytes / rate_hz
    control = RateControl(chooser, channel, FRAME_SLOTS / rate_hz, session.sampling.volts_per_value)
    carried = Carried()

    def take(frame: Frame) -> None:
        """All that goes back to the sender is which blocks arrived, and the channel."""
        reception = receive(frame, calibration)
        arrived = frozenset(piece.offset for piece in receiver.take(reception))
        sent, lost = sender.settle(frame.payload_index, arrived)
        carried.count(frame, sent, lost)
        if lost < sent:
            patience.renew()
        elif patience.is_spent(frame.capture):
            raise _gave_up(patience, sender.share_done, reception.is_present)
        chooser.left_s = 8 * sender.waiting_bytes / rate_hz
        report = ChannelReport(reception.channel_v, reception.covariance)
        control.note(report if reception.is_present else None, lost / sent)

    longest = None
    while sender.waiting_bytes:
        if longest is None or longest.scheme is not control.signal_set:
            longest = session.frame_format(control.signal_set)
            carried.use(longest)
            patience.renew()
        layout, dropped_bits = sender.begin_round(longest), control.dropped_bits
        payloads = sender.payloads(layout)
        with closing(session.carry(layout, payloads, dropped_bits=dropped_bits)) as frames:
            for frame in frames:
                take(frame)
                if progress:
                    progress(sender.share_done)
                if control.signal_set is not layout.scheme or control.dropped_bits != dropped_bits:
                    break
    if (received := receiver.file()) is None:
        raise LinkError("what arrived does not match its hash, so it was not saved. Send it again.")
    carried.data, carried.repaired_blocks = received, receiver.repaired_blocks
    return carried
