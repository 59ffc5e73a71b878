"""Taking the neighbouring symbols out of each slot.

What is believed of all slots is subtracted, and a filter gathers from the rest what it says about
each slot. That slot's own belief is then put back, so that it has no say in its own value. With
no beliefs the filter is the linear MMSE equaliser. With sure ones it is the matched filter, which
collects a symbol's light from every slot that it reached.
"""

from dataclasses import dataclass

import numpy as np

from quadlight._arrays import Floats
from quadlight._maths.detection.products import product

from .covariances import inverse
from .response import DELAYS, Response, delayed, span_of

_TAPS = 32
_FILTER_DELAYS = np.arange(-_TAPS // 2, _TAPS // 2)
_TURNS = -2j * np.pi * np.fft.rfftfreq(_TAPS)
_SPECTRUM = np.exp(np.outer(DELAYS, _TURNS))
_WEIGHTS = np.r_[1, [2] * (_TAPS // 2 - 1), 1] / _TAPS  # the negative frequencies mirror these
_TO_TAPS = _WEIGHTS * np.exp(-np.outer(_FILTER_DELAYS, _TURNS))
_NEGLIGIBLE_TAP = 4e-3


@dataclass(frozen=True)
class Equaliser:
    """`taps[delay, out, in]` is the filter, and `own_v[photodiode, shape, led]` what it leaves of
    a slot's own shapes. `covariance_v2` is what it should leave of the noise and the neighbours.
    """

    taps: Floats
    delays: np.ndarray
    own_v: Floats
    covariance_v2: Floats

    @classmethod
    def design(
        cls, response: Response, doubts: Floats, noise_v2: Floats, wary_of: Floats | None = None
    ) -> "Equaliser":
        """`doubts[shape, led, led]` is the covariance of the beliefs' errors.

        The filter is made for those of `wary_of`, if given.
        """
        if wary_of is None and not np.count_nonzero(doubts):
            return cls.matched(response, noise_v2)
        channel_v = response.channel_v
        gains = (response.pulses @ _SPECTRUM).transpose(1, 2, 0)
        pairs = gains[..., None] * gains[..., None, :].conj()

        def spectrum(doubts: Floats) -> np.ndarray:
            return (pairs * (channel_v @ doubts @ channel_v.T)[:, None]).sum(axis=0) + noise_v2

        residual = spectrum(doubts)
        guarded = residual if wary_of is None else spectrum(wary_of)
        filters = gains[0].conj()[..., None] * np.linalg.inv(guarded)
        own = (filters.transpose(2, 1, 0) @ (_WEIGHTS * gains.transpose(2, 0, 1)).mT).real.T
        unbiased = inverse(own[0])
        filters, own_v = unbiased @ filters, unbiased @ own @ channel_v

        passed = filters @ residual @ filters.conj().transpose(0, 2, 1)
        covariance_v2 = (passed.T @ _WEIGHTS).real
        covariance_v2 -= (own_v @ doubts @ own_v.transpose(0, 2, 1)).sum(axis=0)
        taps = (_TO_TAPS @ filters.reshape(len(filters), -1)).real
        kept = span_of(np.abs(taps).max(axis=1) > _NEGLIGIBLE_TAP, _TAPS // 2)
        taps = taps[kept].reshape(-1, *noise_v2.shape)
        return cls(taps, _FILTER_DELAYS[kept], own_v.transpose(1, 0, 2), covariance_v2)

    @classmethod
    def matched(cls, response: Response, noise_v2: Floats) -> "Equaliser":
        """`design` for sure beliefs, where it has a closed form."""
        reach = response.reach
        pulses = response.pulses[..., reach].transpose(1, 0, 2)
        weights = inverse(noise_v2)
        own = weights * (pulses[0] @ pulses.mT)
        covariance_v2 = inverse(own[0])
        taps = covariance_v2 @ (pulses[0].T[::-1, :, None] * weights)
        own_v = (covariance_v2 @ own @ response.channel_v).transpose(1, 0, 2)
        return cls(taps, -DELAYS[reach][::-1], own_v, covariance_v2)

    def dimmed(self, scales: Floats) -> "Equaliser":
        """The same filter, for LEDs that give `scales` of their light."""
        return Equaliser(self.taps, self.delays, self.own_v * scales, self.covariance_v2)

    def own(self, shapes: Floats) -> Floats:
        """[photodiode, slot]: the output for `shapes` with no noise and no neighbours."""
        return self.own_v.reshape(len(self.own_v), -1) @ shapes.reshape(-1, shapes.shape[-1])

    def leaks_v(self, response: Response, lags: np.ndarray) -> Floats:
        """[lag, photodiode, shape and led]: what a slot's shapes add to the output `lags` later."""
        meets = (lags[:, None] - self.delays)[..., None] == DELAYS
        filters = meets.mT @ self.taps.reshape(len(self.taps), -1)
        filters = filters.reshape(*filters.shape[:2], *self.covariance_v2.shape)
        leaks = (response.pulses @ filters.transpose(0, 3, 1, 2)).transpose(0, 3, 2, 1)
        return (leaks @ response.channel_v).reshape(*leaks.shape[:2], -1)

    def __call__(self, residual_v: Floats) -> Floats:
        """The filter's output for what the beliefs have left. With `own`, it is each slot alone."""
        # A residual is small, so single precision leaves errors far below the noise.
        taps = (
            self.taps.transpose(1, 0, 2).astype(np.float32, order="C").reshape(len(residual_v), -1)
        )
        past = delayed(residual_v, self.delays, np.float32).reshape(taps.shape[1], -1)
        return product(taps, past).astype(float)
