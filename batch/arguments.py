"""The command line's arguments."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ..core.demo.examples import EXAMPLES
from ..core.demo.lamp import STUNTS
from ..core.edits.recipe import CLIP_RATE, CLIP_RATE_TOOLTIP
from ..core.io.formats import FORMATS
from ..core.schema.kinds import Count, Number

_CLIP_FILE = "a .blend, .bvh, .fbx, .glb or .gltf file"


def build_parser(program: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=program, description="Edit armature actions as whole motions.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    clips = argparse.ArgumentParser(add_help=False)
    _add_clip_options(clips.add_argument)

    inspect = commands.add_parser(
        "inspect", parents=[clips], help="show a rig's character, and its contacts and flights"
    )
    inspect.add_argument("file", type=Path, metavar="FILE", help=_CLIP_FILE)
    inspect.add_argument("--picture", type=Path, metavar="PNG", help="also draw its path, footprints and contacts")

    apply = commands.add_parser("apply", parents=[clips], help="run a recipe on a clip or a library")
    apply.add_argument("recipe", type=Path, metavar="RECIPE", help="a JSON recipe")
    _add_library_options(apply, "INPUT")

    retarget = commands.add_parser("retarget", parents=[clips], help="put clips of any skeleton on a character")
    _add_library_options(retarget, "CLIP")
    _add_retarget_options(retarget.add_argument)

    demo = commands.add_parser("demo", help="edit a generated walk or make a lamp jump, and save it with a picture")
    names, default = [*EXAMPLES, "retarget", *STUNTS], Path("motion_sculpt_demo.blend")
    demo.add_argument("name", nargs="?", default="reach", choices=names, metavar="NAME", help="one of %(choices)s")
    demo.add_argument("--out", type=Path, default=default, metavar="FILE", help="default: %(default)s")

    work = commands.add_parser("work")  # no help text, so it is not listed: only a library's run starts it
    work.add_argument("reports_file", type=Path)
    return parser


def _add_clip_options(add: Callable[..., object]) -> None:
    add("--json", action="store_true", help="print only JSON on standard output")
    add("--armature", metavar="NAME", help="the armature or object to use, where several are animated")
    add("--clip-rate", type=partial(_number, CLIP_RATE), metavar="FPS", help=CLIP_RATE_TOOLTIP.lower())
    add("--character", type=Path, metavar="JSON", help="a correction of the rig's character, saved from its panel")
    text = "which way is up in a BVH input. If it is not stated, it is worked out"
    add("--up-axis", type=str.upper, choices=("Y", "Z"), help=text)
    text = "the code page, such as cp1250, of a BVH input or recipe that is not Unicode"
    add("--encoding", type=_code_page, metavar="NAME", help=text)


def _add_retarget_options(add: Callable[..., object]) -> None:
    add("--onto", type=Path, required=True, metavar="CHARACTER", help=f"the character: {_CLIP_FILE}")
    add("--onto-armature", metavar="NAME", help="the character's armature, where its file has several")
    add("--onto-character", type=Path, metavar="JSON", help="a correction of the character. --character is the clips'")
    add("--recipe", type=Path, metavar="RECIPE", help="a JSON recipe to run on each result")
    add("--action", metavar="NAME", help="the action to take from each file. Default: the one that plays")
    add("--match", type=Path, metavar="JSON", help="the clip's bone, or null, for any of the character's bones")
    add("--keep-footprints", action="store_true", help="step and take hold where the clip does in the world")


def _add_library_options(parser: argparse.ArgumentParser, noun: str) -> None:
    add, where = parser.add_argument, parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=partial(_number, Count(1, 1024)), default=1, metavar="N", help="files at a time")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("inputs", type=Path, nargs="+", metavar=noun, help=f"{_CLIP_FILE}, a folder or a pattern")
    add("--out", type=Path, required=True, metavar="PATH", help="the file to write, or for several the folder")
    add("--overwrite", action="store_true", help="let the output replace an input")
    distance = partial(_number, Number(0, 1e6, "Blender units"))
    text = "bake, keeping only the keys that hold every bone within this many Blender units"
    add("--reduce-keys", type=distance, default=0.0, metavar="DISTANCE", help=text)
    formats = [suffix[1:] for suffix in FORMATS]
    add(
        "--format",
        type=_format,
        choices=formats,
        help="of the outputs in a folder. Default: each input's, or the character's",
    )
    add("--all-actions", action="store_true", help="every action that the rig can play, not only its own")
    add("--force", action="store_true", help="do again what an earlier run has done")
    text = "give up on a file that takes longer, and go on with the rest"
    add("--time-limit", type=partial(_number, Number(0.01, 1e6, "seconds")), metavar="SECONDS", help=text)


def _number(kind: Number | Count, text: str) -> float:
    try:
        number = kind.parse(float(text))
    except ValueError:
        number = None
    if number is None:
        raise argparse.ArgumentTypeError(f"must be {kind.describe()}")
    return number


def _format(name: str) -> str:
    return name.lower().removeprefix(".")


def _code_page(name: str) -> str:
    try:
        b"text".decode(name)
    except (LookupError, ValueError):
        raise argparse.ArgumentTypeError("must be a code page, such as cp1250, cp1251, cp932 or gbk") from None
    return name
