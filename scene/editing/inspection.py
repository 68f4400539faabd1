"""Reports what the analysis found in a rig and its clip, as plain data. The keys are public."""

from contextlib import nullcontext
from typing import Any

import numpy as np
from bpy.types import Context, Object

from ...core.analysis.body_supports import find_body_supports
from ...core.character.joint_tree import scales_of
from ...core.character.stored_form import character_data
from ...core.kinematics.skeleton import Point, Skeleton
from ...core.model.character import Character
from ...core.path.handles import handle_frames
from ..action import layers, strips
from ..action.slots import fps_of, playing
from ..character.stored_character import correction_of
from ..clip.source import Clip, read_playing
from ..stack import stored_stack
from .characters import read_character

_CHARACTER_KEYS = (
    *("forward", "up", "spine", "neck", "tails", "limbs", "helpers", "detached", "copies"),
    *("capsules", "soles", "is_skinned", "joint_ranges", "doubts"),
)


def played_clip(context: Context, rig: Object, clip_rate: float | None) -> Clip:
    stack = stored_stack.stack_of(rig)
    rate = clip_rate or (stack and stored_stack.stated_clip_rate(stack))
    return read_playing(context, rig, rate, stack.ground if stack else "auto")


def clip_report(context: Context, rig: Object, clip: Clip) -> dict[str, Any]:
    motion = clip.motion
    skeleton, character = motion.skeleton, motion.character
    root_path = motion.track([Point(character.root)])[:, 0]
    contacts = [(contact, character.limbs[contact.limb].sole[contact.part]) for contact in motion.contacts]
    handles = [{"frame": frame, "position": root_path[motion.row(frame)].tolist()} for frame in handle_frames(motion)]
    return {
        "armature": rig.name,
        "action": playing(rig).action.name,
        "fps": fps_of(context.scene),
        "clip_rate": motion.fps,
        "frame_range": [motion.first_frame, motion.last_frame],
        "loop": motion.period is not None,
        "ground": "parent" if clip.stands_on_parent else "world",
        "leg_length": motion.leg_length,
        "floor": motion.floor,
        "root": skeleton[character.root].name,
        "roles": {role: skeleton[joint].name for role, joint in character.roles.items()},
        "contacts": [
            {
                "bone": skeleton[point.joint].name,
                "start": contact.start,
                "end": contact.end,
                "part": contact.part,
                "at": float(any(point.local)),
                "confidence": contact.confidence,
            }
            for contact, point in contacts
        ],
        "supports": [
            {"bone": skeleton[joint].name, "start": start, "end": end, "part": part}
            for part, joint, start, end in find_body_supports(motion)
        ],
        "handles": handles,
        "flights": [flight._asdict() for flight in clip.flights],
        "character": _character_report(rig, clip.character, clip.snapshot.skeleton),
        "warnings": list(clip.notes),
    }


def rig_report(context: Context, rig: Object, clip_rate: float | None = None) -> tuple[dict[str, Any], Clip | None]:
    """The report, and the clip that it is of. An armature with no action has a character all the same."""
    if not rig.pose or (rig.animation_data and rig.animation_data.action) or strips.playing_strips(rig):
        with nullcontext() if stored_stack.stack_of(rig) else layers.as_one_action(context.scene, rig):
            clip = played_clip(context, rig, clip_rate)
            return clip_report(context, rig, clip), clip
    character, skeleton = read_character(context, rig)
    rest = np.array(rig.matrix_world) @ skeleton.rest_to_armature
    soles = [point for leg in character.legs for point in leg.sole.values()] or map(Point, range(1, len(skeleton)))
    return {
        "armature": rig.name,
        "action": None,
        "fps": fps_of(context.scene),
        "clip_rate": clip_rate or fps_of(context.scene),
        "frame_range": [context.scene.frame_current] * 2,
        "loop": False,
        "ground": "world",
        "leg_length": character.leg_length * float(scales_of(rest[character.root])),
        "floor": min(float(rest[point.joint, 2] @ (*point.local, 1.0)) for point in soles),
        "root": skeleton[character.root].name,
        "roles": {role: skeleton[joint].name for role, joint in character.roles.items()},
        "contacts": [],
        "supports": [],
        "handles": [],
        "flights": [],
        "character": _character_report(rig, character, skeleton),
        "warnings": [*character.doubts, f'Only the character of "{rig.name}" is shown. It has no action.'],
    }, None


def _character_report(rig: Object, character: Character, skeleton: Skeleton) -> dict[str, Any]:
    data = character_data(character, skeleton)
    return {key: data[key] for key in _CHARACTER_KEYS} | {"correction": correction_of(rig).to_data()}
