"""Which joint carries a clip's travel: the hips, or a root bone on the ground below them."""

from dataclasses import replace

import numpy as np

from ..kinematics.channels import Channels
from ..kinematics.poser import Poser
from ..kinematics.skeleton import OBJECT, Point
from ..math.arrays import to_plane
from ..math.filters import gaussian_smooth
from ..model.cycle import cycle_transform, unroll_cycle
from ..model.motion import Motion
from ..model.planar_transform import PlanarTransform, circular_arc
from ..model.root_trajectory import root_trajectory

_SWAY_SECONDS = 0.3
SWAY, _TWIST = 0.1, np.radians(12)  # the most that hips stray from a steady course, in leg lengths and radians


def ground_trajectory(motion: Motion, *, heading: bool = True) -> PlanarTransform:
    """Where the body is and which way it faces, without the sway of its steps.

    A course that is nearly a steady line or arc is made exactly that, as game engines like it.
    """
    whole = unroll_cycle(motion)
    start, count = whole.row(motion.first_frame), (motion.period or len(motion) - 1) + 1
    trajectory, shares = root_trajectory(whole), np.linspace(0, 1, count)
    places = to_plane(gaussian_smooth(trajectory.positions, _SWAY_SECONDS * motion.fps))[start : start + count]
    turns = trajectory.heading[start : start + count]
    turn = float(turns[-1] - turns[0])
    if motion.period:
        turn += float(np.angle(np.exp(1j * (cycle_transform(motion)[0].turns[0] - turn))))
    elif abs(turn) < 2 * _TWIST:
        turn = 0.0
    steady = PlanarTransform(turn * shares + (turns - turn * shares).mean(), places)
    if abs(turn) < np.pi and np.abs(steady.turns - turns).max() < _TWIST:
        turns, line = steady.turns, circular_arc(places[0], places[-1], turn, shares)
        places = line if np.abs(line - places).max() < SWAY * motion.anatomy.leg_length else places
    return PlanarTransform(heading * turns[: len(motion)], places[: len(motion)])


def root_bone(motion: Motion) -> int | None:
    """The joint above the hips that travels, or else the topmost bone there, if there is one."""
    above = motion.skeleton.lineage(motion.anatomy.root)[:-1]
    moving = travelling_joints(motion)
    return moving[0] if moving else next((joint for joint in above if joint != OBJECT), None)


def travelling_joints(motion: Motion) -> list[int]:
    """The joints above the hips whose location changes."""
    above = motion.skeleton.lineage(motion.anatomy.root)[:-1]
    return [joint for joint in above if np.ptp(motion.channels.locations[:, joint], axis=0).max() > 1e-6]


def redistribute_travel(
    motion: Motion, body: PlanarTransform, carrier: int | None = None, carried: PlanarTransform | None = None
) -> Motion:
    """The body moved by `body`. All above the hips stays as on the first frame, but `carrier` is moved by `carried`."""
    root = motion.anatomy.root
    wanted = Poser(motion, [root])
    body.apply_to_joint(wanted, root)
    old, opening = motion.channels, motion.channels.take(np.zeros(len(motion), int))
    still = Channels(opening.locations, opening.rotations, old.scales, old.parent_to_world)
    poser = Poser(replace(motion, channels=old.with_joints(motion.skeleton.lineage(root)[:-1], still)), [root])
    if carrier is not None and carried is not None:
        carried.apply_to_joint(poser, carrier)
    poser.place(root, wanted.heads([root])[:, 0], wanted.axes([root])[:, 0])
    return replace(motion, channels=poser.channels)


def with_root_bone_following(before: Motion, after: Motion) -> Motion:
    """If an edit has led the hips away from a root bone that carried them, it gets the new course."""
    if not (carriers := travelling_joints(after)):
        return after

    def apart(motion: Motion) -> float:
        hips, bone = to_plane(motion.track([Point(motion.anatomy.root), Point(carriers[0])])).T
        return float(np.abs(hips - bone).max()) / motion.anatomy.leg_length

    if apart(after) < apart(before) + SWAY:
        return after
    start = ground_trajectory(before).at(int(np.argmin(np.abs(before.source_rows - after.source_rows[0]))))
    return redistribute_travel(
        after, PlanarTransform.identity(1), carriers[0], ground_trajectory(after).compose(start.inverse())
    )
