"""What makes one displacement smaller than another (section 4.3)."""

import numpy as np

from ..analysis.flights import find_flights
from ..kinematics.degrees_of_freedom import DegreesOfFreedom
from ..kinematics.forward_kinematics import forward_kinematics
from ..math.arrays import Floats, dot, norm
from ..model.joint_roles import JointRole, joint_roles
from ..model.motion import Motion
from .displacement import ORDER, DisplacementSpline

_SAMPLED_FRAMES = 8
# The least sensitivity of a joint. A wrist or the top of the spine carries little, and would
# otherwise be bent double for next to nothing.
_LEAST = {
    JointRole.ROOT: 0.06,
    JointRole.TRUNK: 0.1,
    JointRole.COLLAR: 0.1,
    JointRole.ARM: 0.025,
    JointRole.LEG: 0.02,
    JointRole.TIP: 0.025,
}
# Planted legs mostly turn to undo the root's move, which a diagonal matrix counts as more motion
# where it is less. Without these discounts the hips stay put and the spine does everything.
_LEG_DISCOUNT = 0.03
_TRAVEL = (0.4, 0.4, 0.15)
# In the air the body rises freely, so pulling a hand upwards makes a jump higher.
_FLIGHT_DISCOUNT = 0.08
_SPINE_JOINTS = 3
_IMMOVABLE = 1e12


def sensitivities(motion: Motion, spline: DisplacementSpline, freedoms: DegreesOfFreedom) -> Floats:
    """Equation 3: (freedoms,) the mean squared move of the body for a unit of each freedom.

    Three things differ from the paper, so that the answer depends on the body and not on how it
    was rigged. Only the trunk and limbs count, not fingers or a face. Each point counts by the
    length of its segment. A joint's three axes share their mean, which bone roll cannot change.
    """
    skeleton, anatomy = motion.skeleton, motion.anatomy
    tips = [limb.joints[-1] for limb in anatomy.limbs] + ([] if anatomy.head is None else [anatomy.head])
    kept = skeleton.with_ancestors([*freedoms.joints, *(tips if anatomy.legs else range(len(skeleton)))])
    rows = np.linspace(spline.first, spline.last, _SAMPLED_FRAMES).astype(int)
    part = skeleton.part(kept)
    heads = forward_kinematics(part, motion.channels.take(rows, kept)).heads / anatomy.leg_length

    parents = [max(joint.parent, 0) for joint in part.joints]
    masses = np.median(norm(heads - heads[:, parents]), axis=0)
    masses[[kept.index(joint) for joint in skeleton.lineage(anatomy.root) if joint in kept]] = 0.0
    masses /= max(masses.sum(), 1e-9)
    roles = joint_roles(skeleton, anatomy)
    per_joint = []
    for joint in freedoms.joints:
        pivot = kept.index(joint)
        below = [index for index in range(len(part)) if pivot in part.lineage(index)]
        arms = heads[:, below] - heads[:, pivot, None]
        swept = 2 / 3 * float(dot(arms, arms).mean(axis=0) @ masses[below])
        role = roles[joint]
        # A spine is as stiff as a whole, however many bones it is cut into.
        factor = {JointRole.LEG: _LEG_DISCOUNT, JointRole.TRUNK: roles.count(JointRole.TRUNK) / _SPINE_JOINTS}.get(
            role, 1.0
        )
        per_joint.append(max(swept, _LEAST[role]) * factor)
    return np.append(np.array(per_joint)[freedoms.owners], _TRAVEL[: len(freedoms) - freedoms.turns])


def objective_bands(
    motion: Motion, spline: DisplacementSpline, freedoms: DegreesOfFreedom, costs: Floats, ease: float
) -> Floats:
    """(controls, ORDER, freedoms): the diagonals of G in the objective x^T G x / 2.

    The paper's G holds only the sensitivities, `costs`, which ties the width of a change to the knot
    spacing. Feet need close knots and a reach needs a wide change, so here G also counts speed and
    acceleration. A change then dies away over a few times `ease` frames, wherever the knots are.
    """
    times, gaps = spline.times, np.diff(spline.times)
    weights = np.tile(costs / (4 * ease), (len(times), 1))
    if freedoms.travelling is not None:
        margins = np.gradient(times)
        for start, end in find_flights(motion):
            weights[(times > motion.row(start) - margins) & (times < motion.row(end) + margins), -1] *= _FLIGHT_DISCOUNT

    # Divided differences, each with the frames that it stands for.
    spans, before, after = (gaps[1:] + gaps[:-1]) / 2, 1 / gaps[:-1], 1 / gaps[1:]
    # Where knots were added, the change is meant to be quicker.
    eases = ease * gaps / np.diff(spline.knots).max()
    parts = (
        ([np.ones(len(times))], np.gradient(times)),
        ([-1 / gaps, 1 / gaps], 2 * eases**2 * gaps),
        ([before / spans, -(before + after) / spans, after / spans], (eases[1:] * eases[:-1]) ** 2 * spans),
    )
    bands = np.zeros((len(times), ORDER, len(freedoms)))
    for stencil, shares in parts:
        places = len(shares)
        weight = shares[:, None] * np.min([weights[index : index + places] for index in range(len(stencil))], axis=0)
        for first, a in enumerate(stencil):
            for offset, b in enumerate(stencil[first:]):
                bands[first : first + places, offset] += weight * (a * b)[:, None]
    bands[(times >= spline.quiet[0]) & (times <= spline.quiet[1]), 0] += _IMMOVABLE
    bands = bands[spline.free]
    for offset in range(1, ORDER):
        bands[-offset:, offset] = 0.0
    return bands
