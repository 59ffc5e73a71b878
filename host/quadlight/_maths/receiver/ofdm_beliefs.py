"""Beliefs about OFDM, whose samples come from no table.

They are taken as Gaussian, but for the blocks that zero forcing's decisions explain.
"""

from functools import lru_cache

import numpy as np

from quadlight._arrays import Floats
from quadlight._maths.detection.memoryless import ZeroForcingImpossible
from quadlight._maths.detection.ofdm_zero_forcing import ZeroForcingOfdm
from quadlight._maths.frames.lamp import widened
from quadlight._maths.modulation.ofdm import Ofdm

from .beliefs import Belief, TableBeliefs
from .covariances import whitening
from .equaliser import Equaliser
from .response import Response

_BLOCK_SIGMAS = 4.0
_SHAPE_DOUBTS = np.array([1, 0.3, 0.2])[:, None, None]


@lru_cache(maxsize=4)
def _normal_dice(leds: int, count: int) -> Floats:
    return np.random.default_rng(0).standard_normal((leds, count))


class OfdmBeliefs(TableBeliefs):
    """The format's table holds typical samples."""

    def after(
        self,
        response: Response,
        equaliser: Equaliser,
        alone_v: Floats,
        before: Belief | None = None,
        noise_v2: Floats | None = None,
    ) -> Belief:
        noise_v2 = equaliser.covariance_v2 if noise_v2 is None else noise_v2
        layout, places, channel_v = self.layout, self.places, response.channel_v
        first, alone_v = self.first(), alone_v.take(places, axis=1)
        middle, spread = self.table[0].mean(axis=1, keepdims=True), first.doubts[0]
        gain = spread @ channel_v.T @ np.linalg.inv(channel_v @ spread @ channel_v.T + noise_v2)
        doubt = spread - gain @ channel_v @ spread

        rough = layout.duties_for((middle + gain @ (alone_v - channel_v @ middle)).T)
        duties = rough.T / layout.duty_steps
        shapes, told = response.shapes(duties), layout.light_at(rough).T
        straight_v = alone_v - equaliser.own(shapes) + channel_v @ told
        step = middle + gain @ (straight_v - channel_v @ middle) - told
        shapes[0] += step
        told += step
        variances, axes = np.linalg.eigh(doubt)
        throw = (axes * np.sqrt(np.maximum(variances, 0))) @ _normal_dice(*told.shape)
        drawn, told_drawn, unsure = shapes.copy(), told + throw, 1.0
        drawn[0] += throw

        if (wanted := self._decided_light(channel_v, straight_v, noise_v2)) is not None:
            sent = layout.duties_for(wanted)
            decided = response.shapes(sent.T / layout.duty_steps)
            sure = self._are_explained(alone_v - equaliser.own(decided), noise_v2)
            shapes, drawn = np.where(sure, decided, shapes), np.where(sure, decided, drawn)
            duties = np.where(sure, sent.T / layout.duty_steps, duties)
            # The PWM's rounding stays in the samples, as noise.
            told = np.where(sure, layout.light_at(sent).T, told)
            told_drawn, unsure = np.where(sure, wanted.T, told_drawn), 1 - float(sure.mean())

        def whole(known: Floats, payload: Floats) -> Floats:
            series = known.copy()
            series[..., places] = payload
            return series

        return Belief(
            whole(first.shapes, shapes),
            unsure * _SHAPE_DOUBTS * doubt,
            whole(first.duties, duties),
            whole(first.shapes, drawn),
            whole(first.told, told),
            whole(first.told, told_drawn),
            unsure,
        )

    def _decided_light(
        self, channel_v: Floats, straight_v: Floats, noise_v2: Floats
    ) -> Floats | None:
        """[slot, led] for zero forcing's labels, or None on a channel that it cannot undo."""
        layout, ofdm = self.layout, self.layout.scheme
        assert isinstance(ofdm, Ofdm)
        dimming, prefix, photodiodes = layout.dimming, layout.cyclic_prefix, len(channel_v)
        blocks_v = (straight_v.T - channel_v @ dimming.bias).reshape(layout.blocks, -1, photodiodes)
        try:
            forcer = ZeroForcingOfdm(ofdm, dimming.gain * channel_v[:, : ofdm.led_count], noise_v2)
        except ZeroForcingImpossible:
            return None
        labels = forcer.detect(blocks_v[:, prefix:].reshape(-1, photodiodes))
        blocks = ofdm.modulate(labels).reshape(layout.blocks, ofdm.size, -1)
        levels = blocks[:, np.arange(-prefix, ofdm.size) % ofdm.size].reshape(len(self.places), -1)
        return dimming.bias + dimming.gain * widened(levels, layout.led_count)

    def _are_explained(self, misses_v: Floats, noise_v2: Floats) -> np.ndarray:
        """For each slot, whether its block misses by little more than the noise."""
        layout, powers = self.layout, (whitening(noise_v2) @ misses_v) ** 2
        misfits = powers.mean(axis=0).reshape(layout.blocks, -1).mean(axis=1)
        limit = 2 + _BLOCK_SIGMAS * np.sqrt(2 / (len(misses_v) * layout.block_slots))
        return np.repeat(misfits < limit, layout.block_slots)
