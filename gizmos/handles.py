"""What there is to drag, and where."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, cast

import numpy as np
from bpy.types import Context, Object
from mathutils import Matrix, Vector

from ..core.contacts import Footplant
from ..core.edits.constraints import Constraints, Position
from ..core.edits.edit import Marker
from ..core.edits.stack import Step
from ..core.motion import Motion
from ..core.skeleton import OBJECT, Point
from ..scene import watching
from ..scene.rigs import require_rig
from ..scene.session import Session
from ..scene.stored_stack import require_stack

_MOST_FOOTPRINTS = 32


@dataclass(frozen=True)
class Handle:
    """One gizmo, and what its drag takes hold of. `tone` names its colour."""

    outline: str
    tone: str
    to_world: Matrix
    bone: str
    frame: int
    at: float = 0.0
    footplant: bool = False


def visible_session(context: Context) -> Session | None:
    if context.mode not in ("OBJECT", "POSE") or not cast(Any, context.window_manager).motion_sculpt_show:
        return None
    session = watching.shown(context)
    return session if isinstance(session, Session) else None


def step_in_focus(context: Context, session: Session) -> Step | None:
    """The edit being dragged, or else the selected one."""
    index = session.held[0] if session.held else require_stack(require_rig(context)).selected_edit
    return session.stack.steps[index] if index < len(session.stack.steps) else None


def find_handles(context: Context, session: Session) -> list[Handle]:
    motion, frame = session.stack.result, context.scene.frame_current
    step = step_in_focus(context, session)
    markers = step.outcome.markers if step else ()
    goals = list(_goal_handles(step)) if step else []
    taken = {(goal.bone, goal.frame) for goal in goals if goal.at == 0 and not goal.footplant and goal.tone == "met"}
    bones = [
        handle for handle in _bone_handles(require_rig(context), motion, frame) if (handle.bone, frame) not in taken
    ]
    return [*_footprint_handles(motion, frame, markers), *bones, *goals]


def _bone_handles(rig: Object, motion: Motion, frame: int) -> Iterator[Handle]:
    if not motion.first_frame <= frame <= motion.last_frame:
        return
    anatomy = motion.anatomy
    joints = [anatomy.root, anatomy.head, *(limb.foot for limb in anatomy.limbs)]
    names = [motion.skeleton[joint].name for joint in joints if joint is not None and joint != OBJECT]
    if rig.mode == "POSE" and rig.data.bones.active:
        names.append(rig.data.bones.active.name)
    planted = {
        motion.skeleton[anatomy.limbs[plant.limb].foot].name for plant in motion.footplants if plant.covers(frame)
    }
    for name in dict.fromkeys(names):
        if name in rig.pose.bones:
            place = Matrix.Translation(rig.matrix_world @ rig.pose.bones[name].head)
            yield Handle("disc", "handle", place, name, frame, footplant=name in planted)


def _goal_handles(step: Step) -> Iterator[Handle]:
    if not isinstance(step.edit, Constraints):
        return
    for constraint, marker in zip(step.edit.constraints, step.outcome.markers, strict=False):
        place, tone = Matrix.Translation(marker.target), "met" if marker.met else "missed"
        if isinstance(constraint, Position):
            yield Handle("diamond", tone, place, constraint.bone, constraint.frame, constraint.at)
        elif not marker.met:
            yield Handle("diamond", tone, place, constraint.bone, constraint.frame, footplant=True)


def _footprint_handles(motion: Motion, frame: int, markers: tuple[Marker, ...]) -> Iterator[Handle]:
    nearest = sorted(motion.footplants, key=lambda plant: abs(plant.middle - frame))[:_MOST_FOOTPRINTS]
    plants = tuple(sorted(nearest, key=lambda plant: (plant.start, plant.limb)))
    moved = {(marker.point.joint, marker.frame): marker.met for marker in markers}
    for plant, to_world in zip(plants, _footprints(motion, plants), strict=True):
        foot = motion.anatomy.limbs[plant.limb].foot
        tone = {None: f"foot{plant.limb % 2}", True: "met", False: "missed"}[moved.get((foot, plant.middle))]
        yield Handle("sole", tone, to_world, motion.skeleton[foot].name, plant.middle, footplant=True)


@lru_cache(maxsize=1)
def _footprints(motion: Motion, plants: tuple[Footplant, ...]) -> list[Matrix]:
    """The sole shape to world space, for each plant."""
    if not plants:
        return []
    anatomy = motion.anatomy
    points = [point for limb in anatomy.limbs for point in (Point(limb.foot), limb.toe or Point(limb.foot))]
    soles = motion.track(points, np.array([motion.row(plant.middle) for plant in plants])).reshape(
        len(plants), -1, 2, 3
    )
    # Joints stand a little above the ground that the skin touches, which is usually the grid.
    lift = anatomy.floor if abs(anatomy.floor) < 0.12 * anatomy.leg_length else 0.0
    transforms = []
    for plant, all_soles in zip(plants, soles, strict=True):
        heel, toe = (Vector(point) for point in all_soles[plant.limb])
        along = toe - heel
        size = max(along.length * 0.9, 0.1 * anatomy.leg_length)
        turn = Matrix.Rotation(np.arctan2(-along.x, along.y), 4, "Z")
        transforms.append(
            Matrix.Translation((heel.x, heel.y, min(heel.z, toe.z) - lift)) @ turn @ Matrix.Scale(size, 4)
        )
    return transforms
