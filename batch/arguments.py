"""The command line's arguments."""

import argparse
from functools import partial
from pathlib import Path

from ..core.demo.examples import EXAMPLES
from ..core.demo.lamp import STUNTS
from ..core.edits.recipe import CLIP_RATE, CLIP_RATE_TOOLTIP
from ..core.io.formats import FORMATS
from ..core.schema.kinds import Count, Number


def parser_for(program: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=program, description="Edit armature actions as whole motions.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    clips = argparse.ArgumentParser(add_help=False)
    clips.add_argument("--json", action="store_true", help="print only JSON on standard output")
    clips.add_argument("--armature", metavar="NAME", help="the armature or object to use, where several are animated")
    clips.add_argument("--clip-rate", type=partial(_number, CLIP_RATE), metavar="FPS", help=CLIP_RATE_TOOLTIP.lower())
    clips.add_argument(
        "--up-axis",
        type=str.upper,
        choices=("Y", "Z"),
        help="which way is up in a BVH input. If it is not stated, it is worked out",
    )
    clips.add_argument(
        "--encoding",
        type=_code_page,
        metavar="NAME",
        help="the code page, such as cp1250, of a BVH input or recipe that is not Unicode",
    )

    inspect = commands.add_parser("inspect", parents=[clips], help="show a clip's root, contacts and flights")
    inspect.add_argument("file", type=Path, metavar="FILE", help="a .blend, .bvh, .fbx, .glb or .gltf file")
    inspect.add_argument("--picture", type=Path, metavar="PNG", help="also draw its path, footprints and contacts")

    apply = commands.add_parser("apply", parents=[clips], help="run a recipe on a clip or a library")
    apply.add_argument("recipe", type=Path, metavar="RECIPE", help="a JSON recipe")
    apply.add_argument(
        "inputs",
        type=Path,
        nargs="+",
        metavar="INPUT",
        help="a .blend, .bvh, .fbx, .glb or .gltf file, a folder or a pattern",
    )
    apply.add_argument(
        "--out", type=Path, required=True, metavar="PATH", help="the file to write, or for several the folder"
    )
    apply.add_argument("--overwrite", action="store_true", help="let the output replace an input")
    apply.add_argument(
        "--reduce-keys",
        type=partial(_number, Number(0, 1e6, "Blender units")),
        default=0.0,
        metavar="DISTANCE",
        help="bake, keeping only the keys that hold every bone within this many Blender units",
    )
    formats = [suffix[1:] for suffix in FORMATS]
    apply.add_argument(
        "--format", type=_format, choices=formats, help="of the outputs in a folder. Default: each input's"
    )
    apply.add_argument(
        "--all-actions", action="store_true", help="every action that the rig can play, not only its own"
    )
    apply.add_argument("--force", action="store_true", help="do again what an earlier run has done")
    apply.add_argument(
        "--time-limit",
        type=partial(_number, Number(0.01, 1e6, "seconds")),
        metavar="SECONDS",
        help="give up on a file that takes longer, and go on with the rest",
    )
    where = apply.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=partial(_number, Count(1, 1024)), default=1, metavar="N", help="files at a time")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")

    demo = commands.add_parser("demo", help="edit a generated walk or make a lamp jump, and save it with a picture")
    demo.add_argument(
        "name", nargs="?", default="reach", choices=[*EXAMPLES, *STUNTS], metavar="NAME", help="one of %(choices)s"
    )
    demo.add_argument(
        "--out", type=Path, default=Path("motion_sculpt_demo.blend"), metavar="FILE", help="default: %(default)s"
    )

    work = commands.add_parser("work")  # with no help it is not listed: only `apply` runs it
    work.add_argument("answer", type=Path)
    return parser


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
