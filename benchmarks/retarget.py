"""Retarget beside Blender's own way, baked Copy Rotation: python benchmarks/retarget.py CLIP CHARACTER..."""

import os
import sys
import time
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from motion_sculpt import api
from motion_sculpt.scene.formats.importing import append_clip

from support.retargeting import by_role, compare, lowest_skin


def with_both(clip: Path, character: Path) -> tuple[bpy.types.Object, bpy.types.Object]:
    """The clip's armature and the character's, in one scene at the clip's rate."""
    rig = api.open_clip(character)
    rig.animation_data_clear()
    for bone in rig.pose.bones:
        bone.matrix_basis.identity()
    source, _, _ = append_clip(bpy.context, clip)
    for item in bpy.context.scene.objects:
        item.select_set(item == rig)
    bpy.context.view_layer.objects.active = rig
    return source, rig


def copy_rotations(source: bpy.types.Object, rig: bpy.types.Object, match: dict[str, str], facts: list[dict]) -> None:
    """Local Space (Owner Orientation) allows for the rolls. The source is scaled, and the hips copy its location."""
    theirs, ours = facts
    source.scale *= ours["leg_length"] / theirs["leg_length"]
    for bone, leader in match.items():
        constraint = rig.pose.bones[bone].constraints.new("COPY_ROTATION")
        constraint.target, constraint.subtarget = source, leader
        constraint.target_space, constraint.owner_space = "LOCAL_OWNER_ORIENT", "LOCAL"
    constraint = rig.pose.bones[ours["root"]].constraints.new("COPY_LOCATION")
    constraint.target, constraint.subtarget = source, theirs["root"]
    first, last = theirs["frame_range"]
    options = {"only_selected": False, "visual_keying": True, "clear_constraints": True, "bake_types": {"POSE"}}
    bpy.ops.nla.bake(frame_start=first, frame_end=last, **options)


def row(name: str, track: object, rig: bpy.types.Object, seconds: float) -> str:
    figures, heights = compare(track, by_role(rig)), lowest_skin(rig)
    angles = f"legs {figures.legs:.1f}, arms {figures.arms:.1f} degrees"
    feet = f"slide {figures.slide:.2f}, pop {figures.pop:.2f}, lowest skin {heights.min():.1f}"
    return f"  {name}: {angles}, {feet}, {seconds:.1f} s"


clip, lines = Path(sys.argv[1]), []
for character in map(Path, sys.argv[2:]):
    source, rig = with_both(clip, character)
    track, facts, started = by_role(source), [api.inspect(source), api.inspect(rig)], time.perf_counter()
    match = api.retarget(source, rig)["match"]
    lines += [character.name, row("Retarget", track, rig, time.perf_counter() - started)]
    source, rig = with_both(clip, character)
    started = time.perf_counter()
    copy_rotations(source, rig, match, facts)
    lines.append(row("Copy Rotation", track, rig, time.perf_counter() - started))
print("Slide and skin are in percent of a leg", *lines, sep="\n", flush=True)
os._exit(0)  # bpy 4 can hang on a normal exit
