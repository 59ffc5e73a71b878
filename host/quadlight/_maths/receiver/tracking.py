"""Going over a frame until the decisions, the gains and the room's light agree."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quadlight._arrays import Floats
from quadlight._maths.frames.frame import Frame
from quadlight._maths.modulation.ofdm import Ofdm

from .beliefs import Belief, TableBeliefs
from .covariances import centred, log_size, scatter
from .cycles import Cycle
from .equaliser import Equaliser
from .gains import GainFit
from .glance import Glance
from .learning import Lesson, improved, unbent
from .ofdm_beliefs import OfdmBeliefs
from .pilots import Pilots, rough_response, with_pilot_gains
from .response import INNER, Response, mixed
from .room_light import RoomFit, RoomSearch
from .settling import settled

_FEWEST_PASSES = {"gains": 2, "pulses": 3, "curves": 4}
_MOST_PASSES = 10
_SURE = 2e-3
_LEAST_PROGRESS = 0.03
_TOO_UNSURE_FOR_CURVES = 0.05
_TOO_UNSURE_TO_SETTLE = 0.1
_BRIGHT_ROOM = 0.05  # of the signal's variance
_OFDM_WARINESS = 4.0
_THEORY_SLOTS = 16


@dataclass(frozen=True)
class Decided:
    """`clean_v[photodiode, slot]` is `channel_v @ light + noise` for the payload's slots.

    `noise_v` is that noise by the belief's draw. `skews_v[label, photodiode]` was taken out of
    each label's samples on the way.
    """

    belief: Belief
    clean_v: Floats
    noise_v: Floats
    covariance_v2: Floats
    skews_v: Floats


class Tracker:
    """One frame. `learns` is "gains", "pulses" or "curves"; each includes those before it.

    The attributes hold the latest estimates. A `glance` is for `guess` and the frame's format.
    """

    def __init__(
        self,
        frame: Frame,
        volts: Floats,
        guess: Response,
        learns: str,
        glance: Glance | None = None,
    ) -> None:
        self._frame, layout = frame, frame.format
        self._raw_v, self._sampling, self._learns = volts, frame.sampling, learns
        self._is_ofdm = isinstance(layout.scheme, Ofdm)
        self._take_curves(guess)
        self.gain_errors_v: Floats = np.zeros(guess.channel_v.shape)
        self._glimpse = glance(self._volts, self.beliefs) if glance else None
        if self._glimpse:
            self.response, self.is_present = self._glimpse.response, True
            self.room = RoomFit(self._glimpse.room_v)
        else:
            self._read_pilots(guess)

    @cached_property
    def _pilots(self) -> Pilots:
        is_known = np.zeros(self._frame.format.slots, dtype=bool)
        is_known[self._frame.known_slots] = True
        return Pilots.among(is_known)

    def _read_pilots(self, guess: Response) -> None:
        self._belief = self.beliefs.first()
        if self._learns != "gains":
            rough = rough_response(self._pilots, self._raw_v, self._belief.duties, guess.duties)
            guess = replace(guess, pulses=rough.pulses)
        seen = guess.seen(self._belief.shapes)
        self.response, self.is_present = with_pilot_gains(guess, self._pilots, self._volts, seen)
        self.left_v: Floats = (self._volts - mixed(self.response.channel_v, seen))[:, INNER]
        self.room = RoomFit(self._pilots.slow_light(self.left_v))

    def _take_curves(self, response: Response) -> None:
        self.curves = response  # while the gains change, this stays the same object
        self.beliefs = (OfdmBeliefs if self._is_ofdm else TableBeliefs)(self._frame, response)
        self._volts = unbent(self._raw_v, response, self._sampling)

    def expect_flicker(self, cycle: Cycle) -> None:
        """Begin from the form that the calibration saw, if the pilots bear it out."""
        flicker_v = self._pilots.flicker(self.left_v, cycle)
        self.room = RoomFit(flicker_v + self._pilots.slow_light(self.left_v - flicker_v))

    def follow(self, search: RoomSearch) -> Decided:
        """The samples for a detector."""
        prior, misfit, fewest = self.response, np.inf, _FEWEST_PASSES[self._learns]
        # Two boards' resampling leaves little of a pulse to learn, so one step can be enough.
        fewest_sure = fewest - (self._learns == "pulses" and self._sampling.two_boards)
        belief = self._glimpse.belief if self._glimpse else self._first_pass(search)
        for count in range(2, _MOST_PASSES + 1):
            if self._learns != "gains":
                belief = self._learn(prior, belief, count > 2)
            self._refit(belief, search)
            before, (equaliser, misses_v) = belief, self._equalised(belief)
            if count >= fewest_sure and (confirmed := self._confirmed(equaliser, misses_v, belief)):
                return confirmed
            if count < fewest:
                alone_v = misses_v + equaliser.own(belief.shapes)
                belief = self.beliefs.after(self.response, equaliser, alone_v, before)
                continue
            decided = self._decided(equaliser, misses_v, belief)
            belief = decided.belief
            misfit_before, misfit = misfit, log_size(decided.covariance_v2)
            if _is_still(before, belief) or misfit_before - misfit < _LEAST_PROGRESS:
                break
        return decided

    def _first_pass(self, search: RoomSearch) -> Belief:
        channel_v = self.response.channel_v
        bright_v2 = _BRIGHT_ROOM * (channel_v @ self._belief.doubts[0] @ channel_v.T).sum()
        if search.known or self._noise_v2(self.left_v - self.room.volts).sum() > bright_v2:
            self.room = search(self.left_v)
        self.left_v = self.left_v - self.room.volts
        equaliser, misses_v = self._equalised(self._belief)
        alone_v = misses_v + equaliser.own(self._belief.shapes)
        return self.beliefs.after(self.response, equaliser, alone_v)

    def _confirmed(self, equaliser: Equaliser, misses_v: Floats, belief: Belief) -> Decided | None:
        """The result, if a sure belief's samples lie so near that deciding again is in vain."""
        if belief.unsure or belief.labels is None:
            return None
        beliefs, points = self.beliefs, self.beliefs.points(equaliser)
        noise_v = misses_v.take(beliefs.places, 1, mode="clip")
        if not beliefs.stand(belief.labels, points, noise_v):
            return None
        told_v = self._used_channel_v @ beliefs.table[0]
        clean_v = noise_v + told_v.take(belief.labels, 1, mode="clip")
        covariance_v2 = _covariance_v2(noise_v, equaliser)
        return Decided(belief, clean_v, noise_v, covariance_v2, (points.volts - told_v).T)

    def _decided(self, equaliser: Equaliser, misses_v: Floats, before: Belief) -> Decided:
        """The end of a pass that may be the last."""
        beliefs, response = self.beliefs, self.response
        alone_v: Floats = misses_v + equaliser.own(before.shapes)
        if before.unsure < _TOO_UNSURE_TO_SETTLE and not self._is_ofdm:
            alone_v = settled(beliefs, response, equaliser, alone_v, before)
        belief = beliefs.after(response, equaliser, alone_v, before)
        decided = self._measured(equaliser, alone_v, belief)
        if belief.unsure <= 10 * _SURE:
            return decided
        belief = beliefs.after(response, equaliser, alone_v, belief, decided.covariance_v2)
        return self._measured(equaliser, alone_v, belief)

    def _noise_v2(self, left_v: Floats) -> Floats:
        """From the pilots, where no wrong decision adds to it."""
        return scatter(left_v.take(self._pilots.slots - INNER.start, axis=1))

    def _equalised(self, belief: Belief) -> tuple[Equaliser, Floats]:
        """The equaliser for `belief`, and what it makes of the residual."""
        noise_v2 = scatter(self.left_v) if belief.unsure < _SURE else self._noise_v2(self.left_v)
        # OFDM's decisions would favour the detector that made them, so they cancel no neighbour.
        wary_of = _OFDM_WARINESS * self._belief.doubts if self._is_ofdm else None
        equaliser = Equaliser.design(self.response, belief.doubts, noise_v2, wary_of)
        residual_v = np.zeros(self._volts.shape)
        residual_v[:, INNER] = self.left_v
        if belief.shapes is not belief.drawn:
            residual_v += self.response.volts(belief.drawn - belief.shapes)
        return equaliser, equaliser(residual_v)

    @property
    def _used_channel_v(self) -> Floats:
        """LEDs that the scheme does not use are taken out altogether."""
        channel_v = self.response.channel_v.copy()
        channel_v[:, self._frame.format.scheme.led_count :] = 0
        return channel_v

    def _measured(self, equaliser: Equaliser, alone_v: Floats, belief: Belief) -> Decided:
        """Take out what is left of each slot's own shift and spread, and measure the noise."""
        channel_v, places = self._used_channel_v, self.beliefs.places
        clean_v = (alone_v - equaliser.own(belief.shapes) + channel_v @ belief.told).take(
            places, 1, mode="clip"
        )
        noise_v = clean_v - (channel_v @ belief.told_drawn).take(places, 1, mode="clip")
        skews_v = equaliser.own(self.beliefs.table) - channel_v @ self.beliefs.table[0]
        return Decided(belief, clean_v, noise_v, _covariance_v2(noise_v, equaliser), skews_v.T)

    def _learn(self, prior: Response, belief: Belief, may_bend: bool) -> Belief:
        """Improve the pulses, and the curves if the decisions are good enough for that."""
        room_v, usable = np.zeros(self._volts.shape), np.zeros(self._volts.shape, dtype=bool)
        room_v[:, INNER] = self.room.volts
        is_sure = belief.unsure < _TOO_UNSURE_FOR_CURVES
        usable[:, INNER if is_sure or not self._is_ofdm else self._pilots.slots] = True
        curves = self._learns == "curves" and may_bend and is_sure
        shapes = None if self._is_ofdm else belief.drawn
        before, lesson = self.response, Lesson(self._raw_v, belief.duties, room_v, usable, shapes)
        self.response = improved(before, prior, [lesson], self._sampling, curves)
        if not curves:
            return belief
        self._take_curves(self.response)
        moved = self.response.shapes(belief.duties) - before.shapes(belief.duties)
        return replace(belief, shapes=belief.shapes + moved, drawn=belief.drawn + moved)

    def _refit(self, belief: Belief, search: RoomSearch) -> None:
        """Fit the gains and the room's light, each to what the other leaves."""
        response, seen = self.response, self.response.seen(belief.drawn, np.float32)[..., INNER]
        gains = GainFit(seen)
        left_v = self._volts[:, INNER] - mixed(response.channel_v, seen)
        self.room = search(left_v - gains.steady_v(left_v - self.room.volts))
        steps_v, self.left_v, self.gain_errors_v = gains.drifting(centred(left_v - self.room.volts))
        self.response = response.with_gains(response.channel_v + steps_v)


def _covariance_v2(noise_v: Floats, equaliser: Equaliser) -> Floats:
    """A short payload cannot show its own covariance."""
    trust = 1 / (1 + _THEORY_SLOTS / noise_v.shape[1])
    return trust * scatter(noise_v) + (1 - trust) * equaliser.covariance_v2


def _is_still(before: Belief, belief: Belief) -> bool:
    """Whether no more decisions changed than were in doubt."""
    if before is belief:
        return True
    if belief.labels is None or before.labels is None:
        changed = np.count_nonzero((belief.duties != before.duties).any(axis=0))
    else:
        changed = np.count_nonzero(belief.labels != before.labels)
    return bool(changed / belief.duties.shape[1] <= _SURE / 2 + belief.unsure)
