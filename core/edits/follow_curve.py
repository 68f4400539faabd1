"""Makes a clip as long as the curve that it is to follow."""

import math
from dataclasses import replace

import numpy as np

from ..analysis.clip import walks_in_place
from ..analysis.loops import find_seam
from ..errors import SculptError
from ..footskate.foot_lock import lock_feet
from ..locomotion.add_travel import with_travel
from ..math.arrays import runs
from ..model.motion import Motion
from ..model.retiming import retimed
from ..model.scenery import Polyline
from ..path.along_curve import cut_to_length, travel
from ..path.root_path import RootPath
from .edit import Workspace
from .loop import Loop, find_cycle

_LEAST_TRAVEL = 0.3  # leg lengths, of a curve and of a cycle


def to_cover(curve: Polyline, motion: Motion, workspace: Workspace, *, repeat: bool) -> Motion:
    """The clip with any travel that it lacks, and with its cycle repeated or cut short if wanted.

    A closed curve gets whole cycles, so that the result loops.
    """
    if curve.length < _LEAST_TRAVEL * motion.anatomy.leg_length:
        raise SculptError("Seen from above, the curve is shorter than a step. Scale it up, or lay it flat.")
    course = workspace.remembered(_travelling, motion)
    if not repeat or not motion.anatomy.legs or course.goes_nowhere:
        return course.motion
    come = travel(course)
    cycle = workspace.remembered(find_cycle, course.motion) if curve.closed or come[-1] < curve.length else None
    if cycle and (stride := come[cycle[1]] - come[cycle[0]]) > _LEAST_TRAVEL * course.leg:
        repeats = max(1, round(curve.length / stride)) if curve.closed else math.ceil(1.1 * curve.length / stride)
        course = workspace.remembered(_repeated, course.motion, cycle, repeats, course.motion is not motion)
    return course.motion if curve.closed else workspace.remembered(cut_to_length, course, curve.length)


def off_the_treadmill(motion: Motion) -> Motion:
    """The clip itself, or if it moves in place, with the travel that its feet imply."""
    return with_travel(motion) if walks_in_place(motion) else motion


def _travelling(motion: Motion) -> RootPath:
    if not motion.anatomy.legs:
        return RootPath(motion)
    # The keys of a Follow Path constraint make the action longer than its cycle.
    moving = runs(np.abs(np.diff(motion.channels.rotations[:, 1:], axis=0)).max(axis=(1, 2)) > 1e-7)
    # One step alone is that which closes a loop.
    moving = [(first, last) for first, last in moving if last > first]
    cycle = retimed(motion, np.arange(moving[0][0], moving[-1][1] + 2.0)) if moving else motion
    if not (walks_in_place(cycle) or (moving and not motion.contacts)):
        return RootPath(motion)
    if cycle is not motion:
        cycle = replace(cycle, contacts=(), seam=find_seam(cycle))
    return RootPath(with_travel(cycle))


def _repeated(motion: Motion, cycle: tuple[int, int], repeats: int, locked: bool) -> RootPath:
    """A cycle that had to be `locked` is locked again, since its seam is seldom as good as a capture's."""
    frames = motion.first_frame + cycle[0], motion.first_frame + cycle[1]
    looped = Loop(range=frames).played(motion, repeats).motion
    return RootPath(lock_feet(looped, np.ones(len(looped)), as_found=True).motion if locked else looped)
