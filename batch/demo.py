"""`demo`: the mannequin reaches up in the middle of its walk."""

from pathlib import Path

import bpy

from ..core.edits.constraints import Constraints, Position
from ..core.edits.recipe import Recipe
from ..core.errors import SculptError
from ..core.storage import written_whole
from ..scene import lifecycle
from ..scene.demo_character import add_demo_character
from ..scene.exporting import save_clip
from ..scene.importing import empty_file
from ..scene.strobe import Row, freeze, render_rows
from .commands import ensure_registered

_FRAME = 61
_REACH = Position(bone="RightHand", frame=_FRAME, offset=(-0.1, -0.55, 0.6))
_STROBED = range(_FRAME - 56, _FRAME + 57, 14)


def run_demo(output: Path) -> tuple[Path, Path]:
    """Saves the .blend and, beside it, a before-and-after picture."""
    if output.suffix.lower() != ".blend":
        raise SculptError(f"The demo is saved as a .blend file, which {output} is not. Change --out.")
    ensure_registered()
    empty_file()
    context = bpy.context
    context.scene.render.fps = 30
    rig = add_demo_character(context)
    before = freeze(context, rig.children[0], _STROBED)
    stack = lifecycle.append_recipe(context, rig, Recipe(edits=(Constraints(constraints=(_REACH,)),))).stack
    context.scene.frame_set(_FRAME)
    save_clip(context, rig, output)

    hand = [stack.steps[0].outcome.markers[0].point]
    rows = [
        Row("Before", before, stack.source.track(hand)[:, 0]),
        Row(
            "After: one drag of the right hand",
            freeze(context, rig.children[0], _STROBED),
            stack.result.track(hand)[:, 0],
        ),
    ]
    picture = output.with_suffix(".png")
    with written_whole(picture.absolute()) as draft:
        render_rows(rows, draft)
    return output, picture
