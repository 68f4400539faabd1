"""The objective x^T G x / 2, which says how large a displacement is (section 4.3)."""

from dataclasses import dataclass

import numpy as np

from ..analysis.flights import find_flights
from ..kinematics.degrees_of_freedom import DegreesOfFreedom
from ..kinematics.forward_kinematics import forward_kinematics
from ..math.arrays import Floats, Ints, dot, norm
from ..model.joint_roles import JointRole, joint_roles
from ..model.motion import Motion
from .displacement import ORDER, DisplacementSpline
from .free_joints import reaching_tips
from .goals import SolveScope

# A wrist or the top of the spine moves little of the body, and without a minimum could bend far at almost no cost.
_MIN_SENSITIVITY = {
    JointRole.ROOT: 0.06,
    JointRole.TRUNK: 0.1,
    JointRole.COLLAR: 0.1,
    JointRole.ARM: 0.025,
    JointRole.LEG: 0.02,
    JointRole.TIP: 0.025,
}
_IMMOVABLE = 1e12


@dataclass(frozen=True)
class ObjectiveTuning:
    sampled_frames: int = 8  # over which equation 3 is averaged
    # Planted legs mostly rotate to cancel the root's move, yet a diagonal matrix charges for both. Without the next
    # two discounts, the hips stay put and the spine does everything.
    leg_factor: float = 0.03
    translation_costs: tuple[float, float, float] = (0.4, 0.4, 0.15)
    floating_factor: float = 0.1  # on the translation costs if plants float, so that the body travels and does not lean
    flight_factor: float = 0.08  # on the root's rise in the air, so that pulling a hand up makes a jump higher
    # In a reach the arm goes first. The trunk's factors are for bending forwards, bending sideways and twisting.
    arm_factor: float = 0.25
    collar_factor: float = 8.0
    root_factors: tuple[float, float, float] = (0.35, 3.0, 0.6)
    spine_factors: tuple[float, float, float] = (0.7, 3.0, 0.6)
    shift_factors: tuple[float, float, float] = (1.0, 1.0, 5.0)
    spine_joints: int = 3  # a spine is as stiff as one of this many joints, however many it has
    decay: float = 0.25  # the change's time constant as a fraction of the falloff, so it dies out within the window


TUNING = ObjectiveTuning()


def sensitivities(motion: Motion, spline: DisplacementSpline, dofs: DegreesOfFreedom) -> Floats:
    """Equation 3: (dofs,) the mean squared move of the body for a unit of each DOF.

    Three things differ from the paper, so that the answer depends on the body and not on how it
    was rigged. Only the trunk and limbs count, not fingers or a face. Each point counts by the
    length of its segment. A joint's axes all get their mean, so bone roll has no effect.
    """
    skeleton, character = motion.skeleton, motion.character
    tips = [limb.joints[-1] for limb in character.limbs] + ([] if character.head is None else [character.head])
    kept = skeleton.with_ancestors([*dofs.joints, *(tips if character.legs else range(len(skeleton)))])
    part, rows = skeleton.part(kept), np.linspace(spline.first, spline.last, TUNING.sampled_frames).astype(int)
    heads = forward_kinematics(part, motion.channels.take(rows, kept)).heads / motion.leg_length
    masses = np.median(norm(heads - heads[:, [max(joint.parent, 0) for joint in part.joints]]), axis=0)
    masses[[kept.index(joint) for joint in skeleton.lineage(character.root) if joint in kept]] = 0.0
    masses /= max(masses.sum(), 1e-9)

    roles, per_joint = joint_roles(skeleton, character), []
    factors = {JointRole.LEG: TUNING.leg_factor, JointRole.TRUNK: roles.count(JointRole.TRUNK) / TUNING.spine_joints}
    for joint in dofs.joints:
        pivot = kept.index(joint)
        below = [index for index in range(len(part)) if pivot in part.lineage(index)]
        arms = heads[:, below] - heads[:, pivot, None]
        sensitivity = 2 / 3 * float(dot(arms, arms).mean(axis=0) @ masses[below])
        per_joint.append(max(sensitivity, _MIN_SENSITIVITY[roles[joint]]) * factors.get(roles[joint], 1.0))
    return np.append(np.array(per_joint)[dofs.owners], TUNING.translation_costs[: len(dofs.translations)])


def dof_costs(
    motion: Motion, spline: DisplacementSpline, dofs: DegreesOfFreedom, scope: SolveScope, *, reaches: bool
) -> Floats:
    """(dofs,): the diagonal of equation 4's S, which is the sensitivities times the scope's stiffnesses.

    If the body `reaches`, the trunk's DOFs must be about its `trunk_bases`.
    """
    costs = sensitivities(motion, spline, dofs)
    costs *= _reach_factors(motion, dofs, scope.body_stiffness) if reaches else 1.0
    costs[dofs.translations] *= TUNING.floating_factor if scope.floating else 1.0
    for joint, stiffness in scope.stiffness.items():
        costs[dofs.rotations_of([joint])] *= stiffness
        costs[dofs.translations] *= stiffness if joint == dofs.root else 1.0
    return costs


def _reach_factors(motion: Motion, dofs: DegreesOfFreedom, body_stiffness: float) -> Floats:
    """(dofs,): what makes the arm go first, and the trunk bend forwards more readily than in any other way."""
    roles, factors = joint_roles(motion.skeleton, motion.character), np.ones(len(dofs))
    by_role: dict[JointRole, Floats | float] = {
        JointRole.ROOT: np.multiply(TUNING.root_factors, body_stiffness),
        JointRole.TRUNK: np.multiply(TUNING.spine_factors, body_stiffness),
        JointRole.COLLAR: TUNING.collar_factor,
        JointRole.ARM: TUNING.arm_factor,
    }
    light = reaching_tips(motion)
    for joint in dofs.joints:
        factors[dofs.rotations_of([joint])] = by_role.get(JointRole.ARM if joint in light else roles[joint], 1.0)
    factors[dofs.translations] = np.multiply(TUNING.shift_factors, body_stiffness)[: len(dofs.translations)]
    return factors


def objective_bands(
    motion: Motion,
    spline: DisplacementSpline,
    dofs: DegreesOfFreedom,
    costs: Floats,
    leg_dofs: Ints,
    scope: SolveScope,
    *,
    reaches: bool,
) -> Floats:
    """(controls, ORDER, dofs): the diagonals of G.

    The paper's G holds only the `costs`, which ties the width of a change to the knot spacing. Feet need close knots
    and a reach needs a wide change, so here G also counts velocity and acceleration, and the falloff sets the width.
    """
    decay = TUNING.decay * min(scope.falloff * motion.fps, spline.last - spline.first)
    weights = np.tile(costs / (4 * decay), (len(spline.times), 1))
    margins = np.gradient(spline.times)
    # In the air there is no squat to discourage, and the body rises as readily as the arm does.
    flight_factor = TUNING.flight_factor * (TUNING.arm_factor / TUNING.shift_factors[2] if reaches else 1.0)
    for start, end in find_flights(motion) if dofs.root is not None else ():
        in_flight = (spline.times > motion.row(start) - margins) & (spline.times < motion.row(end) + margins)
        weights[in_flight, -1] *= flight_factor
    bands = _smoothness_bands(spline, weights, decay)
    if scope.floating and decay > (leg_decay := TUNING.decay * motion.fps):  # the legs adapt within one longer step
        bands[..., leg_dofs] = _smoothness_bands(spline, weights[:, leg_dofs], leg_decay)
    return bands


def _smoothness_bands(spline: DisplacementSpline, weights: Floats, decay: float) -> Floats:
    """The bands of the integral of d^2 + 2 decay^2 d'^2 + decay^4 d''^2, times `weights` (all controls, dofs)."""
    times, gaps = spline.times, np.diff(spline.times)
    spans, before, after = (gaps[1:] + gaps[:-1]) / 2, 1 / gaps[:-1], 1 / gaps[1:]
    decays = decay * gaps / np.diff(spline.knots).max()  # where knots were added, the change is meant to be quicker
    divided_differences = (
        ([np.ones(len(times))], np.gradient(times)),
        ([-1 / gaps, 1 / gaps], 2 * decays**2 * gaps),
        ([before / spans, -(before + after) / spans, after / spans], (decays[1:] * decays[:-1]) ** 2 * spans),
    )
    bands = np.zeros((len(times), ORDER, weights.shape[1]))
    for stencil, factors in divided_differences:
        count = len(factors)
        weight = factors[:, None] * np.min([weights[index : index + count] for index in range(len(stencil))], axis=0)
        for first, a in enumerate(stencil):
            for offset, b in enumerate(stencil[first:]):
                bands[first : first + count, offset] += weight * (a * b)[:, None]
    bands[(times >= spline.zero_rows[0]) & (times <= spline.zero_rows[1]), 0] += _IMMOVABLE
    bands = bands[spline.free]
    for offset in range(1, ORDER):
        bands[-offset:, offset] = 0.0
    return bands
