"""A frame as the paper's model: received = channel @ levels + noise."""

from dataclasses import dataclass

import numpy as np

from quadlight._arrays import Floats, Integers
from quadlight._maths.detection.detectors import (
    Detector,
    DetectorChoice,
    check_detector,
    make_detector,
)
from quadlight._maths.detection.memoryless import TableDetector
from quadlight._maths.detection.union_bound import pairwise_events
from quadlight._maths.frames.frame_format import FrameFormat
from quadlight._maths.modulation.ofdm import Ofdm
from quadlight._maths.modulation.schemes import Scheme

from .covariances import log_size, whitening
from .timing import Timing

_LOOSE_BOUND = 3e-3  # above this the union bound counts many errors twice


@dataclass(frozen=True)
class Prediction:
    """A frame's expected bit error rate. A simulated one has the scatter of a count."""

    ber: float
    is_simulated: bool


@dataclass(frozen=True)
class _Guess:
    """For a frame whose pilots were not seen: all zeros, of which about half are wrong."""

    label_count: int

    def detect(self, received: Floats) -> Integers:
        return np.zeros(self.label_count, dtype=int)


class _Likeliest(TableDetector):
    """Our own ML detector, whose errors are those of the receiver's own decisions."""


@dataclass(frozen=True, eq=False)
class Reception:
    """All that a detector gets, and what the receiver found on the way.

    `received` has a row for each payload symbol, in volts. Its noiseless points are
    `scheme.levels @ channel.T`, where `scheme` has the levels that the LEDs really gave.
    `symbols_v` has a row for each slot, with no correction. `channel_v` is for full drive, with a
    column for each of the bench's LEDs. `evidence` has a score for each of `evidence.CAUSES`.
    `skews_v[label, photodiode]` is how far the PWM's pulses had moved each point.
    """

    format: FrameFormat
    is_present: bool
    scheme: Scheme
    received: Floats
    channel: Floats
    covariance: Floats
    symbols_v: Floats
    channel_v: Floats
    gain_errors_v: Floats
    offset_v: Floats
    signal_v2: float
    evidence: dict[str, float]
    timing: Timing | None
    skews_v: Floats | None = None

    @property
    def noise_v2(self) -> float:
        """The variance of white noise with the same entropy, which is the paper's if it is white.

        A plain mean would count what all photodiodes share, and that ML hardly feels.
        """
        return float(np.exp(log_size(self.covariance)))

    def detector(self, method: DetectorChoice = None) -> Detector:
        if not self.is_present:
            return _Guess(self.format.label_count)
        scheme, sent = self.scheme, self.format.scheme
        if isinstance(scheme, Ofdm) or isinstance(sent, Ofdm) or callable(method):
            return make_detector(scheme, self.channel, self.covariance, method)
        name = check_detector(scheme, method)
        if name not in ("ml", "zf"):
            return make_detector(scheme, self.channel, self.covariance, name)
        if name == "ml":
            return _Likeliest(scheme.levels, self.channel, self.covariance, name)
        levels = _within_span(scheme.levels, sent.levels)
        return TableDetector(levels, self.channel, self.covariance, name)

    def detect(self, method: DetectorChoice = None) -> Integers:
        """The payload's labels."""
        return self.detector(method).detect(self.received)

    def predict(self, detector: Detector, seed: int) -> Prediction:
        """The union bound where it is tight; else random labels sent through the model."""
        if isinstance(detector, TableDetector) and (bound := self._bound(detector)) < _LOOSE_BOUND:
            return Prediction(bound, False)
        scheme, random = self.scheme, np.random.default_rng(seed)
        labels = random.integers(1 << self.format.bits_per_label, size=self.format.label_count)
        levels = scheme.modulate(labels) if isinstance(scheme, Ofdm) else scheme.levels[labels]
        received = levels @ self.channel.T
        received += random.standard_normal(received.shape) @ np.linalg.cholesky(self.covariance).T
        wrong_bits = np.bitwise_count(detector.detect(received) ^ labels).sum()
        return Prediction(float(wrong_bits / self.format.bit_count), True)

    def _bound(self, detector: TableDetector) -> float:
        """Moving the points back does not give back the distance that their skews had cost."""
        scheme = self.scheme
        if (
            isinstance(detector, _Likeliest)
            and self.skews_v is not None
            and not isinstance(scheme, Ofdm)
        ):
            points = (scheme.levels @ self.channel.T + self.skews_v) @ whitening(self.covariance).T
            return pairwise_events(points).ber()
        return detector.union_bound()


def _within_span(light: Floats, levels: Floats) -> Floats:
    """`light` without the slight extra dimensions that real LEDs add to `levels`."""
    rank = np.linalg.matrix_rank(levels - levels.mean(axis=0), rtol=1e-9)
    middle = light.mean(axis=0)
    axes = np.linalg.svd(light - middle, full_matrices=False)[2][:rank]
    return middle + (light - middle) @ axes.T @ axes
