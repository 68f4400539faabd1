"""Importing and exporting recipe files."""

from pathlib import Path

import bpy
from bpy.props import BoolProperty, StringProperty
from bpy.types import Context, Object
from bpy_extras.io_utils import ExportHelper, ImportHelper

from .. import scene
from .base import RigOperator, StartingOperator


class MOTION_SCULPT_OT_import_recipe(StartingOperator, ImportHelper):  # type: ignore[misc]
    """Add the edits in a recipe file to the end of the list"""

    bl_idname = "motion_sculpt.import_recipe"
    bl_label = "Load Recipe"

    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    def run(self, context: Context, rig: Object) -> None:
        from ..core.edits.recipe import load_recipe_with_notes

        recipe, notes = load_recipe_with_notes(Path(bpy.path.abspath(self.properties.filepath)))
        self.warn([*notes, *scene.lifecycle.append_recipe(context, rig, recipe).edit_notes])


class MOTION_SCULPT_OT_export_recipe(RigOperator, ExportHelper):  # type: ignore[misc]
    """Save the edits as a recipe file, to use on other clips or from the command line"""

    bl_idname = "motion_sculpt.export_recipe"
    bl_label = "Save Recipe"
    bl_options = {"REGISTER"}

    portable: BoolProperty(
        name="For Any Clip",
        description="Name bones by role, times by share or footplant, and lengths in legs, to suit other clips",
        options={"SKIP_SAVE"},
    )
    filename_ext = ".json"
    filter_glob: StringProperty(default="*.json", options={"HIDDEN"})

    def run(self, context: Context, rig: Object) -> None:
        from ..core.edits.recipe import save_recipe

        path = Path(bpy.path.abspath(self.properties.filepath))
        save_recipe(scene.lifecycle.as_recipe(context, rig, portable=self.portable), path)
        self.report({"INFO"}, f"Saved {path}")
