"""Reports what the analysis found in a clip, as plain data. The keys are public."""

from typing import Any

from bpy.types import Context, Object

from ...core.kinematics.skeleton import Point
from ...core.path.handles import handle_frames
from ...core.portable.body_roles import BodyRoles
from ..action.slots import fps_of, playing
from ..clip.source import Clip, read_playing
from ..stack import stored_stack


def played_clip(context: Context, rig: Object, clip_rate: float | None) -> Clip:
    stack = stored_stack.stack_of(rig)
    return read_playing(context, rig, clip_rate or (stack and stored_stack.stated_clip_rate(stack)))


def clip_report(context: Context, rig: Object, clip: Clip) -> dict[str, Any]:
    motion = clip.motion
    skeleton, anatomy = motion.skeleton, motion.anatomy
    root_path = motion.track([Point(anatomy.root)])[:, 0]
    contacts = [(contact, anatomy.limbs[contact.limb].sole[contact.part]) for contact in motion.contacts]
    handles = [{"frame": frame, "position": root_path[motion.row(frame)].tolist()} for frame in handle_frames(motion)]
    return {
        "armature": rig.name,
        "action": playing(rig).action.name,
        "fps": fps_of(context.scene),
        "clip_rate": motion.fps,
        "frame_range": [motion.first_frame, motion.last_frame],
        "loop": motion.period is not None,
        "leg_length": anatomy.leg_length,
        "floor": anatomy.floor,
        "root": skeleton[anatomy.root].name,
        "roles": {role: skeleton[joint].name for role, joint in BodyRoles(motion).roles.items()},
        "contacts": [
            {
                "bone": skeleton[point.joint].name,
                "start": contact.start,
                "end": contact.end,
                "part": contact.part,
                "at": float(any(point.local)),
            }
            for contact, point in contacts
        ],
        "handles": handles,
        "flights": [flight._asdict() for flight in clip.flights],
        "warnings": list(clip.notes),
    }
