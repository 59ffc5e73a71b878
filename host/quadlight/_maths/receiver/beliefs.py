"""The receiver's own decisions, with their doubts. They come from the samples alone.

Neighbours are cancelled by the mean of each belief. The model and the noise are fitted to one draw
from it: the likeliest symbols would make the noise look smaller than it is.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from quadlight._arrays import Floats, Integers
from quadlight._maths.frames.frame import Frame
from quadlight._maths.frames.frame_format import FrameFormat

from .chances import Points
from .covariances import centred
from .equaliser import Equaliser
from .response import Response

# Shares of the symbols that are expected to be wrong.
_FEW_ERRORS, _FEW_FIRST_ERRORS = 2e-5, 3e-3


@dataclass(frozen=True)
class Belief:
    """About every slot of a frame. `shapes` is the mean, and `doubts` the covariance about it.

    `duties` and `drawn` are the draw's. In a detector's model the two have the light `told` and
    `told_drawn`. `unsure` is the share of the payload that is expected to be wrong.
    """

    shapes: Floats
    doubts: Floats
    duties: Floats
    drawn: Floats
    told: Floats
    told_drawn: Floats
    unsure: float
    labels: Integers | None = None


@lru_cache(maxsize=8)
def _dice(count: int) -> Floats:
    """The same for every frame, so that a replay gives the run's own result."""
    return np.random.default_rng(0).random(count, dtype=np.float32)


@lru_cache(maxsize=4)
def _columns(layout: FrameFormat, response: Response) -> tuple[Floats, Integers]:
    """[code, shapes and last the duties, led] for the table's rows, their mean, and each kind of
    known slot.

    Also the keys of those kinds, which rise. A header has the same kinds as the sync.
    """
    keys, firsts = np.unique(_keys(layout.known_duties), return_index=True)
    table, rows = layout.signal_duties, len(layout.signal_duties)
    duties = np.concatenate([table, table[:1], layout.known_duties[firsts]]).T / layout.duty_steps
    columns = np.array([*response.shapes(duties), duties])
    columns[..., rows] = columns[..., :rows].mean(axis=-1)
    return np.ascontiguousarray(columns.transpose(2, 0, 1)), keys


def _keys(duties: Integers) -> Integers:
    return duties @ (1 << 16 * np.arange(duties.shape[1]))


class TableBeliefs:
    """Beliefs about frames of a signal table, for the curves of `response`.

    Given a format in place of a frame, the header is as unknown as the payload.
    """

    def __init__(self, sent: Frame | FrameFormat, response: Response) -> None:
        layout = sent.format if isinstance(sent, Frame) else sent
        self.layout, self.places = layout, layout.block_places.ravel()
        (self._columns, keys), rows = _columns(layout, response), len(layout.signal_duties)
        self.table = self._columns[:rows, :-1].transpose(1, 2, 0)
        self._codes = np.full(layout.slots, rows)
        self._codes[sent.known_slots] = rows + 1 + keys.searchsorted(_keys(sent.known_duties))
        self._sure: Belief | None = None
        self._points: tuple[Equaliser, Points] | None = None

    def points(self, equaliser: Equaliser) -> Points:
        """The table at the equaliser's output. A pass asks for it several times."""
        if self._points is None or self._points[0] is not equaliser:
            self._points = equaliser, Points(equaliser.own(self.table), equaliser.covariance_v2)
        return self._points[1]

    def first(self) -> Belief:
        """Before any sample is seen: every row of the table is as likely."""
        spread, (duties, shapes) = centred(self.table), self._taken(self._codes)
        doubts = spread @ spread.mT / spread.shape[-1]
        return Belief(shapes, doubts, duties, shapes, shapes[0], shapes[0], 1.0)

    def after(
        self,
        response: Response,
        equaliser: Equaliser,
        alone_v: Floats,
        before: Belief | None = None,
        noise_v2: Floats | None = None,
    ) -> Belief:
        """From `alone_v`, the equaliser's output for every slot. The noise is by default its own.

        With none `before` it, a belief will be checked, so a few doubts are not worth keeping.
        """
        table, count, points = self.table, len(self.places), self.points(equaliser)
        if noise_v2 is not None:
            points = Points(points.volts, noise_v2)
        samples_v = alone_v.take(self.places, 1, mode="clip")
        found = points.candidates(samples_v, before.labels if before else None)
        if (unsure := found.unsure) < (_FEW_ERRORS if before else _FEW_FIRST_ERRORS):
            return self._sure_of(found.likeliest())
        labels = found.drawn(_dice(count))
        duties, drawn = self._sent(labels)
        means = found.means(table.reshape(-1, table.shape[-1]).T).T.reshape(*table.shape[:-1], -1)
        shapes = drawn.copy(order="K")
        shapes[..., self.places] = means
        uses = np.bincount(found.labels, found.chances, table.shape[-1])
        doubts = ((table * uses) @ table.mT - means @ means.mT) / count
        return Belief(shapes, doubts, duties, drawn, shapes[0], drawn[0], unsure, labels)

    def stand(self, labels: Integers, points: Points, misses_v: Floats) -> bool:
        """Whether `after` would be sure of `labels`, if the payload missed their points so."""
        if not len(far := points.in_doubt(misses_v).nonzero()[0]):
            return True
        if 2 * len(far) > len(labels):  # it would be no quicker to find out here
            return False
        found = points.candidates(misses_v[:, far] + points.volts[:, labels[far]])
        is_sure = found.unsure * len(far) < _FEW_ERRORS * len(labels)
        return is_sure and bool((found.likeliest() == labels[far]).all())

    def _sent(self, labels: Integers) -> tuple[Floats, Floats]:
        codes = self._codes.copy()
        codes[self.places] = labels
        return self._taken(codes)

    def _taken(self, codes: Integers) -> tuple[Floats, Floats]:
        taken = self._columns.take(codes, axis=0).transpose(1, 2, 0)
        return taken[-1], taken[:-1]

    def _sure_of(self, labels: Integers) -> Belief:
        """The very same belief as before, if the labels are the same."""
        if self._sure is None or (labels != self._sure.labels).any():
            duties, shapes = self._sent(labels)
            doubts = np.zeros((len(shapes), len(duties), len(duties)))
            self._sure = Belief(shapes, doubts, duties, shapes, shapes[0], shapes[0], 0.0, labels)
        return self._sure
