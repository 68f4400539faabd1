"""Text for an animator: lengths in the scene's units, and bones without their prefixes."""

from functools import lru_cache, partial
from typing import Any

import bpy
from bpy.types import Context, Scene

from ...core.edits.edit import Edit
from ...core.schema.kinds import ObjectName
from ...core.wording import reworded, short_names
from ..rig.armature import active_rig, pose_bones
from ..session import sessions
from ..session.session import Session
from ..stack.stored_stack import stack_of


def length_text(scene: Scene, length: float, digits: int = 2) -> str:
    """Such as "8 mm", for a length in world units."""
    units: Any = scene.unit_settings
    if units.system == "NONE":
        return f"{length:.3g} units"
    rounded = float(f"{length * units.scale_length:.{digits}g}")
    return str(bpy.utils.units.to_string(units.system, "LENGTH", rounded, precision=digits + 1))


def bone_label(context: Context, name: str) -> str:
    return _short_names(context).get(name, name)


def edit_label(context: Context, edit: Edit) -> str:
    """The edit's type, what its first constraint acts on, and how many others there are: "Pull Hand +2"."""
    names = list(dict.fromkeys(subject_label(context, item) for item in getattr(edit, "constraints", ())))
    return " ".join([edit.label, *names[:1], *[f"+{len(names) - 1}"] * (len(names) > 1)])


def subject_label(context: Context, item: Any) -> str:
    """What a constraint or another item is about: its bone, or else its kind and its object."""
    if bone := getattr(item, "bone", ""):
        return bone_label(context, bone)
    target = getattr(item, "object", None)
    return f"{item.label} {target.name}" if isinstance(target, ObjectName) else str(item.label)


def for_animator(context: Context, message: str) -> str:
    """A message about the active rig. It stays as it is if no session says how long a leg is."""
    rig = active_rig(context)
    session = sessions.status(rig) if rig and stack_of(rig) else None
    if not isinstance(session, Session):
        return message
    return reworded(message, session.clip.motion.leg_length, partial(length_text, context.scene), _short_names(context))


def _short_names(context: Context) -> dict[str, str]:
    rig = active_rig(context)
    return _cached_short_names(tuple(pose_bones(rig).keys()) if rig and rig.pose else ())


_cached_short_names = lru_cache(maxsize=2)(short_names)
