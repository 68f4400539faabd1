"""Muscles: what they may do, and what counts as effort."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..math.arrays import Floats
from ..math.autodiff import Value
from ..optimize.residual import Residual, ResidualKind
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm, yielding

_STIFFNESS = "log stiffness"
_USUAL_STIFFNESS, _KEEPS_TO_IT = 0.5, 0.03  # weights times sizes a radian, and the pull towards that
_LEAST_CARE = 1e-3  # for smoothness, so that what nothing else decides is not left to chance


@dataclass(frozen=True, eq=False)
class Muscles(SynthesisTerm):
    """Each joint is a spring whose stiffness and rest angle vary (section 5.2), so it can give any torque.

    The numbers weigh objectives. `limits` has each link's greatest torque, and `ranges` its least and
    greatest coordinate. With a `jet`, a free root may push against nothing.
    """

    setting: SynthesisSetup
    power: float
    torque: float
    smoothness: float
    closeness: float
    springiness: float
    jet: bool
    limits: Mapping[int, float]
    ranges: Floats  # (2, links)

    def guesses(self) -> Mapping[str, Floats]:
        shape = len(self.setting.keyed) - 2, len(self._driven)
        return {_STIFFNESS: np.full(shape, np.log(_USUAL_STIFFNESS))} if self.springiness else {}

    def springs(self, state: SynthesisState) -> tuple[Value, Value]:
        """(samples - 2, muscles): the stiffnesses, and the rest angles at which they give the torques."""
        stiffness = np.exp(state.unknowns[_STIFFNESS]) if self.springiness else _USUAL_STIFFNESS
        return stiffness, state.coordinates[1:-1, self._driven] + state.efforts[:, self._driven] / stiffness

    def terms(self, state: SynthesisState) -> Iterator[Residual]:
        setting, driven = self.setting, self._driven
        if free := len(setting.mechanism.links) - len(driven):
            yield Residual(
                ResidualKind.EQUALITY, state.efforts[:, :free], "Moving by its own muscles", 1, "body weights"
            )
        yield from self._limit_terms(state)

        def least(weight: float, values: Value) -> Iterator[Residual]:
            if weight:
                yield Residual(ResidualKind.OBJECTIVE, values * np.sqrt(weight * setting.step))

        torques = state.efforts[:, driven]
        yield from least(self.power, torques * state.speeds[:, driven])
        yield from least(self.torque, torques)
        yield from least(0.01 * max(self.smoothness, _LEAST_CARE * (not self.jet)), state.accelerations)
        yield from least(self.closeness, state.coordinates - setting.keyed)
        if self.springiness:
            logarithms = state.unknowns[_STIFFNESS]
            for own in (self.springs(state)[1], logarithms):
                yield from least(0.01 * self.springiness, (own[1:] - own[:-1]) / setting.step)
            yield from least(_KEEPS_TO_IT * self.springiness, logarithms - np.log(_USUAL_STIFFNESS))

    def _limit_terms(self, state: SynthesisState) -> Iterator[Residual]:
        mechanism = self.setting.mechanism
        for joint, links in mechanism.joints.items():
            name = mechanism.motion.skeleton[joint].name
            for link in (link for link in links if link in self.limits):
                for sign in (1, -1):
                    room, percent = self.limits[link] - sign * state.efforts[:, link], 100 / self.limits[link]
                    yield yielding(ResidualKind.INEQUALITY, room, f'The strength of "{name}"', 1, "percent", percent)
        bounded = np.flatnonzero(np.isfinite(self.ranges[0]))
        for room in (
            state.coordinates[:, bounded] - self.ranges[0, bounded],
            self.ranges[1, bounded] - state.coordinates[:, bounded],
        ):
            yield Residual(ResidualKind.INEQUALITY, room, "The range of a joint", 0, "degrees", 180 / np.pi)

    @property
    def _driven(self) -> list[int]:
        mechanism = self.setting.mechanism
        return list(range(len(mechanism.links))) if self.jet else mechanism.muscled
