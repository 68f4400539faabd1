"""Correcting an armature's character."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import bpy
from bpy.props import FloatProperty, StringProperty
from bpy.types import Context, Object
from bpy_extras.io_utils import ExportHelper, ImportHelper

from .. import scene
from ..core.errors import SculptError
from .base import HIDDEN, RigOperator

_ROLE_TOOLTIP = 'A role, such as "left foot"'


class CharacterOperator(RigOperator):
    """An operator that needs an armature, but no action."""

    # Not registered: the Character panel is where a correction is adjusted.
    bl_options = {"UNDO"}

    @classmethod
    def check_rig(cls, rig: Object) -> None:
        if rig.type != "ARMATURE":
            raise SculptError(f'"{rig.name}" has no bones, so it has no character. Select an armature.')
        scene.armature.require_posable(rig)

    def rollback(self, _context: Context, _rig: Object) -> AbstractContextManager[None]:
        return nullcontext()  # a correction is refused before anything is changed


class MOTION_SCULPT_OT_set_role(CharacterOperator):
    """Give this role to the active bone"""

    bl_idname = "motion_sculpt.set_role"
    bl_label = "Set Role"

    role: StringProperty(name="Role", description=_ROLE_TOOLTIP, options=HIDDEN)
    bone: StringProperty(
        name="Bone", description="The active bone if not given. Empty if the body has no such part", options=HIDDEN
    )

    def run(self, context: Context, rig: Object) -> None:
        if self.properties.is_property_set("bone"):
            bone = self.bone or None
        elif active := rig.data.bones.active:
            bone = active.name
        else:
            raise SculptError("No bone is active. Click one in Pose Mode.")
        self.warn(scene.characters.set_role(context, rig, self.role, bone))


class MOTION_SCULPT_OT_reset_role(CharacterOperator):
    """This role is corrected. Find its bone automatically again"""

    bl_idname = "motion_sculpt.reset_role"
    bl_label = "Reset Role"

    role: StringProperty(name="Role", description=_ROLE_TOOLTIP, options=HIDDEN)

    def run(self, context: Context, rig: Object) -> None:
        self.warn(scene.characters.reset_role(context, rig, self.role))


class MOTION_SCULPT_OT_swap_sides(CharacterOperator):
    """Exchange the left and right limbs. The character still faces the same way"""

    bl_idname = "motion_sculpt.swap_sides"
    bl_label = "Swap Left and Right"

    def run(self, context: Context, rig: Object) -> None:
        self.warn(scene.characters.amend(context, rig, lambda old: old.with_sides_exchanged("swap_sides")))


class MOTION_SCULPT_OT_turn_around(CharacterOperator):
    """Take the character to face the other way, which exchanges its sides too. No bone is moved"""

    bl_idname = "motion_sculpt.turn_around"
    bl_label = "Turn Around"

    def run(self, context: Context, rig: Object) -> None:
        self.warn(scene.characters.amend(context, rig, lambda old: old.with_sides_exchanged("turn_around")))


class MOTION_SCULPT_OT_resize_capsule(CharacterOperator):
    """Resize one of the capsules that stand for the body's volume"""

    bl_idname = "motion_sculpt.resize_capsule"
    bl_label = "Resize Capsule"
    bl_options = {"UNDO", "INTERNAL"}  # for scripts; the panel has sliders

    name: StringProperty(name="Capsule", description='A capsule, such as "left shin"', options=HIDDEN)
    radius: FloatProperty(name="Radius", description="Times the fitted radius", default=1, options=HIDDEN)
    length: FloatProperty(name="Length", description="Times the fitted length", default=1, options=HIDDEN)

    def run(self, context: Context, rig: Object) -> None:
        given = self.properties
        factors = {key: round(getattr(given, key), 6) for key in ("radius", "length") if given.is_property_set(key)}
        self.warn(scene.characters.resize_capsule(context, rig, given.name, factors))


class MOTION_SCULPT_OT_reset_character(CharacterOperator):
    """Drop all corrections to the character"""

    bl_idname = "motion_sculpt.reset_character"
    bl_label = "Reset Character"

    def run(self, context: Context, rig: Object) -> None:
        self.warn(scene.characters.reset(context, rig))


class MOTION_SCULPT_OT_find_character(CharacterOperator):
    """Find the character again from the bones, the meshes and the actions as they now are. Corrections are kept"""

    bl_idname = "motion_sculpt.find_character"
    bl_label = "Find Character Again"

    def run(self, context: Context, rig: Object) -> None:
        self.warn(scene.characters.find_again(context, rig))


class MOTION_SCULPT_OT_import_character(CharacterOperator, ImportHelper):  # type: ignore[misc]
    """Replace the corrections to the character by those in a file"""

    bl_idname = "motion_sculpt.import_character"
    bl_label = "Load Correction"

    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    def run(self, context: Context, rig: Object) -> None:
        from ..core.io.json_files import load_correction

        correction = load_correction(Path(bpy.path.abspath(self.properties.filepath)))
        self.warn(scene.characters.amend(context, rig, lambda _old: correction))


class MOTION_SCULPT_OT_export_character(CharacterOperator, ExportHelper):  # type: ignore[misc]
    """Save the corrections to the character, for another file, a recipe or the command line"""

    bl_idname = "motion_sculpt.export_character"
    bl_label = "Save Correction"
    bl_options = {"REGISTER"}

    filename_ext = ".json"
    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    def run(self, context: Context, rig: Object) -> None:
        from ..core.io.json_files import save_json

        path = Path(bpy.path.abspath(self.properties.filepath))
        save_json(scene.characters.read_correction(context, rig).to_data(), path)
        self.report({"INFO"}, f"Saved {path}")
