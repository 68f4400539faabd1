"""What there is to drag, and where."""

from collections.abc import Iterator

from bpy.types import Context, Object
from mathutils import Matrix

from ..core.edits.overlay import Marker
from ..core.kinematics.skeleton import OBJECT
from ..core.model.motion import Motion
from ..core.solver.footstep_goals import PlantGoal
from ..scene.rig.armature import require_rig
from ..scene.session.session import Session
from .footprints import footprints
from .handle import Handle, chosen_item, step_in_focus
from .path import path_handles
from .trail import shown_markers

_MOST_FOOTPRINTS = 32
_COVERED = 0.02  # leg lengths within which a constraint's handle stands in for a bone's


def find_handles(context: Context, session: Session) -> list[Handle]:
    motion, frame = session.stack.result, context.scene.frame_current
    step = step_in_focus(context, session)
    if step and step.outcome.overlay.path:
        return list(path_handles(step.outcome.overlay.path, session.picked, frame))
    shown = shown_markers(context, step, chosen_item(context, session)) if step else ()
    goals = [
        _goal_handle(item, marker, frame)
        for item, marker in shown
        if not (marker.met and isinstance(marker.goal, PlantGoal))
    ]
    places, reach = [goal.to_world.translation for goal in goals], _COVERED * motion.anatomy.leg_length
    bones = [
        handle
        for handle in _bone_handles(require_rig(context), motion, frame)
        if all((handle.to_world.translation - place).length > reach for place in places)
    ]
    return [*_footprint_handles(motion, frame, step.outcome.overlay.markers if step else ()), *bones, *goals]


def _pull(
    outline: str, tone: str, to_world: Matrix, bone: str, frame: int, *, footplant: bool = False, constraint: int = -1
) -> Handle:
    properties = {"bone": bone, "frame": frame, "footplant": footplant, "constraint": constraint}
    return Handle(outline, tone, to_world, "drag", properties)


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
            yield _pull("disc", "handle", place, name, frame, footplant=name in planted)


def _goal_handle(item: int, marker: Marker, frame: int) -> Handle:
    place = Matrix.Translation(marker.place(frame).tolist())
    return _pull("diamond", "met" if marker.met else "missed", place, "", marker.nearest(frame), constraint=item)


def _footprint_handles(motion: Motion, frame: int, markers: tuple[Marker, ...]) -> Iterator[Handle]:
    nearest = sorted(motion.footplants, key=lambda plant: abs(plant.middle - frame))[:_MOST_FOOTPRINTS]
    plants = tuple(sorted(nearest, key=lambda plant: (plant.start, plant.limb)))
    moved = {marker.goal.plant: marker.met for marker in markers if isinstance(marker.goal, PlantGoal)}
    for plant, to_world in zip(plants, footprints(motion, plants), strict=True):
        foot = motion.anatomy.limbs[plant.limb].foot
        tone = {None: f"foot{plant.limb % 2}", True: "met", False: "missed"}[moved.get(plant)]
        yield _pull("sole", tone, to_world, motion.skeleton[foot].name, plant.middle, footplant=True)
