"""`demo`: edits of the mannequin's walk, each saved with a picture."""

from pathlib import Path

import bpy

from ..core.demo.examples import EXAMPLES
from ..core.edits.recipe import Recipe
from ..core.errors import SculptError
from ..core.storage import written_whole
from ..scene import lifecycle
from ..scene.demo_character import add_block, add_demo_character
from ..scene.exporting import save_clip
from ..scene.importing import empty_file
from ..scene.strobe import Row, freeze, render_rows
from .commands import ensure_registered

_STROBE_FRAMES = 14


def run_demo(name: str, output: Path) -> tuple[Path, Path]:
    """Saves the .blend and, beside it, a before-and-after picture."""
    if output.suffix.lower() != ".blend":
        raise SculptError(f"The demo is saved as a .blend file, which {output} is not. Change --out.")
    ensure_registered()
    empty_file()
    context, example = bpy.context, EXAMPLES[name]
    context.scene.render.fps = 30
    rig = add_demo_character(context)
    frames = range(1 + (example.frame - 1) % _STROBE_FRAMES, context.scene.frame_end + 1, _STROBE_FRAMES)
    before = freeze(context, rig.children[0], frames)
    blocks = [add_block(context, *block) for block in example.blocks]
    stack = lifecycle.append_recipe(context, rig, Recipe.from_data({"edits": example.edits})).stack
    context.scene.frame_set(example.frame)
    save_clip(context, rig, output)

    point, picked = [stack.source.skeleton.point(stack.source.skeleton.bone(example.bone))], frames.index(example.frame)
    after, props = freeze(context, rig.children[0], frames), [freeze(context, block, [1])[0] for block in blocks]
    rows = [
        Row("Before", before, picked, stack.source.track(point)[:, 0], []),
        Row(f"After: {example.title}", after, picked, stack.result.track(point)[:, 0], props),
    ]
    picture = output.with_suffix(".png")
    with written_whole(picture.absolute()) as draft:
        render_rows(rows, draft)
    return output, picture
