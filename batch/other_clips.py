"""Imports the clips that a job's recipe names, with the job's options."""

import bpy

from ..core.edits.recipe import Recipe
from ..core.io.bvh.loading import load_bvh
from ..core.io.formats import format_of
from ..core.schema.kinds import ClipName
from ..scene.formats.external_clips import ensure_imported
from .job import Job


def import_other_clips(job: Job, recipe: Recipe) -> list[str]:
    """--up-axis and --encoding concern only BVH files. Returns notes on what was guessed about them."""
    notes = []
    for path in (path for path in recipe.files() if path.exists() and format_of(path) == ".bvh"):
        notes += load_bvh(path, job.up_axis, job.code_page)[1]
        ensure_imported(bpy.context, ClipName("file", str(path)), job.up_axis, job.code_page)
    return notes
