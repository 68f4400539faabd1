"""The physics constraint, the muscles' limits, and the effort objective (Witkin and Kass, sections 5.2 and 6.1)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ..math.arrays import Floats
from ..math.autodiff import Value
from ..optimize.residual import Residual, ResidualKind
from .synthesis import SynthesisSetup, SynthesisState, SynthesisTerm, force_limit
from .synthesis_tuning import TUNING

_LOG_STIFFNESS = "log stiffness"


@dataclass(frozen=True, eq=False)
class Muscles(SynthesisTerm):
    """Each joint is a spring whose stiffness and rest angle vary over time, so it can exert any torque."""

    setup: SynthesisSetup
    power: float  # this and the next four are the weights of objectives
    torque: float
    smoothness: float
    closeness: float
    springiness: float
    jet: bool  # a free root is actuated too, like the particle of section 3
    limits: Mapping[int, float]  # the maximum torque of some links
    ranges: Floats  # (2, links): each coordinate's minimum and maximum

    def guesses(self) -> Mapping[str, Floats]:
        shape = len(self.setup.keyed) - 2, len(self._actuated)
        return {_LOG_STIFFNESS: np.full(shape, np.log(TUNING.default_stiffness))} if self.springiness else {}

    def residuals(self, state: SynthesisState) -> Iterator[Residual]:
        yield from self._physics_constraint(state)
        yield from self._limit_constraints(state)
        yield from (self.setup.objective(weight, values) for weight, values in self._effort(state) if weight)

    def _physics_constraint(self, state: SynthesisState) -> Iterator[Residual]:
        """Eq. 4 and 6. A muscle supplies whatever its joint needs, so only a free root's links are constrained."""
        if count := len(self.setup.mechanism.links) - len(self._actuated):
            root_forces = state.generalised_forces[:, :count]
            yield Residual(ResidualKind.EQUALITY, root_forces, "Moving by its own muscles", 1, "body weights")

    def _limit_constraints(self, state: SynthesisState) -> Iterator[Residual]:
        mechanism = self.setup.mechanism
        for joint, links in mechanism.joints.items():
            name = f'The strength of "{mechanism.motion.skeleton[joint].name}"'
            for link in (link for link in links if link in self.limits):
                limit, torque = self.limits[link], state.generalised_forces[:, link]
                yield from (force_limit(limit - sign * torque, name, 1, "percent", 100 / limit) for sign in (1, -1))
        bounded = np.flatnonzero(np.isfinite(self.ranges[0]))
        angles, (low, high) = state.coordinates[:, bounded], self.ranges[:, bounded]
        for margin in (angles - low, high - angles):
            yield Residual(ResidualKind.INEQUALITY, margin, "The range of a joint", 0, "degrees", 180 / np.pi)

    def _effort(self, state: SynthesisState) -> Iterator[tuple[float, Value]]:
        """Each objective's weight and values. The first is the muscles' power, which section 6.1 minimises."""
        torques = state.generalised_forces[:, self._actuated]
        _, strengths, stiffnesses, synergy, scales = self.setup.anatomy
        efforts = torques / strengths[self._actuated]
        yield scales.power * self.power, efforts * state.velocities[:, self._actuated]
        yield scales.torque * self.torque, efforts
        yield float(stiffnesses.any()), (state.coordinates - self.setup.keyed) * np.sqrt(stiffnesses)
        smoothness = max(scales.smoothness * self.smoothness, 0 if self.jet else TUNING.min_smoothness)
        yield TUNING.rate_weight * smoothness, state.accelerations
        yield self.closeness, state.coordinates - self.setup.keyed
        if scales.synergy:
            lean = ((state.coordinates - self.setup.keyed) * synergy).sum(-1)
            yield scales.synergy, lean + TUNING.backward_lean_gain * np.minimum(lean, 0)
        if scales.impact and state.contact_forces:
            support = sum(contact.force[:, 2] for contact in state.contact_forces)
            yield scales.impact, np.maximum(support - TUNING.comfortable_force, 0)
        if self.springiness:
            log_stiffness = state.unknowns[_LOG_STIFFNESS]
            rest_angles = _spring_rest_angles(state.coordinates[1:-1, self._actuated], torques, np.exp(log_stiffness))
            for values in (rest_angles, log_stiffness):
                yield TUNING.rate_weight * self.springiness, (values[1:] - values[:-1]) / self.setup.time_step
            yield TUNING.default_stiffness_weight * self.springiness, log_stiffness - np.log(TUNING.default_stiffness)

    @property
    def _actuated(self) -> list[int]:
        mechanism = self.setup.mechanism
        return list(range(len(mechanism.links))) if self.jet else mechanism.muscled


def _spring_rest_angles(angles: Value, torques: Value, stiffness: Value) -> Value:
    """The spring law of section 5.2, solved for the rest angle. A positive torque increases the joint's angle."""
    return angles + torques / stiffness
